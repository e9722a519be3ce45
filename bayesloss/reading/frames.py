"""Tables that already have typed columns: data frames, arrays and Parquet files."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.meaning import check_size
from bayesloss.experience.columns.cells import (
    UNREADABLE,
    Column,
    as_text,
    is_scalar,
    is_text,
    plain,
    to_column,
    trimmed,
)
from bayesloss.reading.table import HEAD, Table


def _unreadable(size: int) -> Column:
    """Stands for a column that cannot be read, which is no fault unless it is used."""
    return pa.repeat(UNREADABLE, size)


def _readable(column: Column) -> Column:
    try:
        if is_text(column := plain(column)):
            column.validate(full=True)
    except pa.ArrowException:
        return _unreadable(len(column))
    return column


def _sample(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    def texts(column: Column) -> list[str]:
        with suppress(ValueError, ArithmeticError, LookupError, pa.ArrowException):  # a date beyond Python's
            return list(map(as_text, column.to_pylist()))
        return [UNREADABLE] * len(column)

    return list(zip(*(texts(column[:HEAD]) for column in columns), strict=True))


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
            columns.append(_readable(to_column(values, f"{name}, column {title}")))
        except (ValueError, TypeError, ArithmeticError, pa.ArrowException) as error:
            if len(items) == 1 or not isinstance(values, Sized):
                raise error if isinstance(error, InputError) else InputError(f"{name}: {error}.") from None
            columns.append(_unreadable(len(values)))
    if len(sizes := {len(column) for column in columns}) > 1:
        raise InputError(f"{name}: expected columns of one length, got lengths {sorted(sizes)}.")
    if len(columns) == 1 and is_text(columns[0]):  # a blank here is a claim, never an empty row
        columns = [pc.if_else(pc.equal(trimmed(columns[0]), ""), "NA", columns[0])]
    return Table(name, titles, _sample(columns), [columns])


def read_parquet(file: IO[bytes], name: str) -> Table:
    import pyarrow.parquet

    def read(size: int, only: list[str] | None) -> Iterator[pa.RecordBatch]:
        return parquet.iter_batches(size, columns=only, use_threads=False)

    def is_sound(title: str) -> bool:
        with suppress(pa.ArrowException, OSError):
            return all(batch.num_columns for batch in read(1 << 18, [title]))
        return False

    def batches(size: int) -> Iterator[Sequence[Column]]:
        done = 0
        with suppress(pa.ArrowException, OSError):
            for batch in read(size, None):
                done += len(batch)
                yield list(map(_readable, batch.columns))
            return
        sound = list(filter(is_sound, titles))  # a column is damaged, so go on with the others
        if not sound:
            raise InputError(f"{name}: it cannot be read as Parquet, for every column is damaged.")
        for batch in read(size, sound):
            rest, done = batch[min(done, len(batch)) :], max(done - len(batch), 0)
            found = dict(zip(rest.schema.names, rest.columns, strict=True))
            yield [_readable(found[title]) if title in sound else _unreadable(len(rest)) for title in titles]

    try:  # in nanoseconds, the timestamps that Spark and Impala write wrap round outside 1677 to 2262
        parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False, coerce_int96_timestamp_unit="ms")
        titles = parquet.schema_arrow.names
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: it cannot be read as Parquet ({error}).") from None
    check_size(parquet.metadata.num_rows, name)
    return Table(name, titles, _sample(next(batches(HEAD), [])), batches(1 << 18))
