"""Tables that already have typed columns: data frames, arrays and Parquet files."""

from collections.abc import Mapping, Sized
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.meaning import check_size
from bayesloss.experience.columns.cells import UNREADABLE, is_scalar, is_text, to_column, trimmed
from bayesloss.reading.table import RawTable


def _labelled_columns(source: object, name: str) -> list[tuple[object, object]]:
    import pandas as pd

    if hasattr(source, "collect") and hasattr(source, "collect_schema"):  # a lazy Polars frame
        source = source.collect()
    if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        source = pd.DataFrame(source, dtype=object)
    if isinstance(source, Mapping):
        return list(source.items())
    if hasattr(source, "iloc"):  # pandas, or a library that imitates it
        source = cast(pd.DataFrame | pd.Series, source)
        items = list(source.items()) if source.ndim == 2 else [(source.name, source)]
        # An index of text or of dates is a column, and may hold the label of a total.
        is_column = source.index.nlevels == 1 and source.index.dtype.kind in "OM"
        return [*items, (source.index.name or "index", source.index.to_series())] if is_column else items
    if isinstance(source, pa.Table):
        return list(zip(source.column_names, source.columns, strict=True))
    if hasattr(source, "get_columns"):
        return [(column.name, column) for column in source.get_columns()]
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(field, source[field]) for field in source.dtype.names]
    if getattr(source, "ndim", 1) == 2:
        return [(None, column) for column in np.asanyarray(source).T]
    if is_scalar(source):
        raise InputError(f"{name}: expected a path, a data frame, an array or a list, got {source!r}.")
    return [(getattr(source, "name", None), source)]


def read_frame(source: object, name: str) -> RawTable:
    """Each column is converted alone, since one that cannot be read is no fault unless it is used."""
    items = _labelled_columns(source, name)
    if not items:
        raise InputError(f"{name}: it is empty, so there are no claims.")
    titles, columns = [], []
    for i, (label, values) in enumerate(items, 1):
        titles.append(f"column {i}" if label in (None, "") else str(label).strip())
        try:
            column = to_column(values, f"{name}, column {titles[-1]}")
            column.validate(full=is_text(column))
        except (ValueError, TypeError, ArithmeticError, pa.ArrowException) as error:
            if len(items) == 1 or not isinstance(values, Sized):
                raise error if isinstance(error, InputError) else InputError(f"{name}: {error}.") from None
            column = pa.repeat(UNREADABLE, len(values))
        columns.append(column)
    if len(sizes := {len(column) for column in columns}) > 1:
        raise InputError(f"{name}: expected columns of one length, got lengths {sorted(sizes)}.")
    if len(columns) == 1 and is_text(columns[0]):  # a blank here is a claim, never an empty row
        columns = [pc.if_else(pc.equal(trimmed(columns[0]), ""), "NA", columns[0])]
    return RawTable(name, titles, columns)


def read_parquet(content: bytes, name: str) -> RawTable:
    import pyarrow.parquet

    try:  # in nanoseconds, the timestamps that Spark and Impala write wrap round outside 1677 to 2262
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(content), coerce_int96_timestamp_unit="ms")
        check_size(parquet.metadata.num_rows, name)
        return read_frame(parquet.read(use_threads=False), name)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: it cannot be read as Parquet ({error}).") from None
