"""Tables that already have typed columns: data frames, arrays and Parquet files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.claims.cells import Column, as_text, is_scalar, is_text, plain, to_column, trimmed
from bayesloss.claims.meaning import check_size
from bayesloss.claims.readers.table import HEAD, Request, Table
from bayesloss.common.errors import InputError


def _sample(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(map(as_text, column[:HEAD].to_pylist()) for column in columns), strict=True))


def _items(source: Any, name: str) -> list[tuple[object, Any]]:
    if isinstance(source, Mapping):
        return list(source.items())
    if hasattr(source, "collect") and hasattr(source, "collect_schema"):  # a lazy Polars frame
        source = source.collect()
    if isinstance(source, pa.Table):
        return list(zip(source.column_names, source.columns, strict=True))
    if hasattr(source, "iloc"):
        items = list(source.items()) if source.ndim == 2 else [(source.name, source)]
        # An index of text or of dates is a column, and may hold the label of a total.
        is_column = source.index.nlevels == 1 and source.index.dtype.kind in "OM"
        return [*items, (source.index.name or "index", source.index.to_series())] if is_column else items
    if hasattr(source, "get_columns"):
        return [(column.name, column) for column in source.get_columns()]
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        return [(field, source[field]) for field in fields]
    if is_scalar(source):
        raise InputError(f"{name}: expected a path, a data frame, an array or a list, got {source!r}.")
    if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        keys = dict.fromkeys(key for row in source for key in row)
        return [(key, [row.get(key) for row in source]) for key in keys]
    if getattr(source, "ndim", 1) == 2:
        return [(None, source[:, i]) for i in range(source.shape[1])]
    return [(getattr(source, "name", None), source)]


def read_frame(source: object, name: str) -> Table:
    items = _items(source, name)
    if not items:
        raise InputError(f"{name}: it is empty, so there are no claims.")
    titles, columns = [], []
    for i, (label, values) in enumerate(items, 1):
        titles.append(title := f"column {i}" if label in (None, "") else str(label).strip())
        try:
            columns.append(to_column(values, f"{name}, column {title}"))
        except InputError:
            if len(items) == 1 or not hasattr(values, "dtype"):
                raise
            columns.append(pa.array(["(several values)"] * len(values)))  # no fault unless it is used
    if len(sizes := {len(column) for column in columns}) > 1:
        raise InputError(f"{name}: expected columns of one length, got lengths {sorted(sizes)}.")
    if len(columns) == 1 and is_text(columns[0]):  # a blank here is a claim, never an empty row
        columns = [pc.if_else(pc.equal(trimmed(columns[0]), ""), "NA", columns[0])]
    return Table(name, titles, _sample(columns), [columns])


def read_parquet(file: IO[bytes], name: str, request: Request) -> Table:
    import pyarrow.parquet

    def batches(size: int) -> Iterator[Sequence[Column]]:
        try:
            parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False)
            check_size(parquet.metadata.num_rows, name)
            titles[:] = parquet.schema_arrow.names
            for batch in parquet.iter_batches(size, use_threads=False):
                yield list(map(plain, batch.columns))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{name}: it cannot be read as Parquet ({error}).") from None

    titles: list[str] = []
    sample = _sample(next(batches(HEAD), []))
    return Table(name, list(titles), sample, batches(1 << 18))
