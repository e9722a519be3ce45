"""Whatever holds a column, as an Arrow array of numbers, flags, dates or text."""

import datetime
import re
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from decimal import Decimal
from numbers import Real

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError

LETTERS = r"A-Za-z\x{C0}-\x{1FFF}\x{3040}-\x{D7FF}"  # for a class in a pattern; \pL is slow to compile
BLANKS = ("", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "none", "-", "–", "—", ".", "\\n")
UNCALCULATED, UNREADABLE = "#NO STORED VALUE!", "#UNREADABLE!"
# A spreadsheet's errors, in any language; #### is a number that was too wide for its column.
ERROR = re.compile(
    r"(?i)\s*(#[^\d\s].*[!?]|#(N/?[ABDV]|N\.A\.|Н/Д|Δ/Υ|I/T|YOK|HIÁNYZIK|NUM|REF|ERROR)( .*)?"
    r"|#[^\d\s]+_[^\d\s]+|##+|Err:\d+)\s*$"
)

type Column = pa.Array | pa.ChunkedArray


def as_text(cell: object) -> str:
    """A cell as text. A number is written without a decimal mark (12.5 is 125e-1), so that it reads back
    exactly and says nothing about the marks in the cells around it that were typed as text."""
    if cell is None:
        return ""
    if isinstance(cell, str | bool | np.bool_):
        return str(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, Real | Decimal):
        exact = isinstance(cell, Decimal | int | np.integer | np.float32 | np.float16)
        number = Decimal(str(cell) if exact else repr(float(cell)))
        if not number.is_finite():
            return "" if number.is_nan() else str(float(number))
        exponent = int(number.as_tuple().exponent)
        return str(int(number)) if number == int(number) else f"{number.scaleb(-exponent):f}e{exponent}"
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def texts_of(column: Column) -> list[str]:
    try:
        return [as_text(cell).strip() for cell in column.to_pylist()]
    except (ValueError, ArithmeticError, LookupError, pa.ArrowException):  # such as a date beyond Python's
        return [UNREADABLE] * len(column)


def is_text(column: Column) -> bool:
    return column.type in (pa.string(), pa.large_string())


def chunks(column: Column) -> list[pa.Array]:
    return column.chunks if isinstance(column, pa.ChunkedArray) else [column]


def numbers(column: Column) -> np.ndarray | None:
    """A fresh array, with NaN for a blank, if the column's type is one of numbers.

    A number in single or half precision is read as it is printed: 25000.7, not 25000.69921875.
    """
    if column.type == pa.float16():
        values, index = np.unique(column.to_numpy(zero_copy_only=False), return_inverse=True)
        return values.astype(str).astype(float)[index]
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        column = column.cast(pa.large_string()) if column.type == pa.float32() else column
        return np.array(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    return None


def has_letters(column: Column) -> bool:
    """A quick look at the bytes, which spares columns of numbers and dates a search of each cell."""
    buffers = [chunk.buffers()[2] for chunk in chunks(column)] if is_text(column) else []
    return any(data and np.frombuffer(data, np.uint8).max(initial=0) >= ord("A") for data in buffers)


def is_empty(cell: str) -> bool:
    """Whether it tells nothing about what its column holds."""
    return cell.lower() in BLANKS or bool(ERROR.match(cell))


def trimmed(column: Column) -> Column:
    """As text, with "" for a blank."""
    return pc.utf8_trim_whitespace(column if is_text(column) else column.cast(pa.large_string())).fill_null(
        ""
    )


def factorized(column: Column) -> tuple[pa.Array, np.ndarray]:
    """The distinct values, and each row's place among them."""
    distinct = pc.unique(column)
    return distinct, np.asarray(pc.index_in(column, distinct))


def mask(flags: Column) -> np.ndarray:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), bool)


def matches(column: Column, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(column, pattern))


def is_among(column: Column, words: Iterable[str]) -> np.ndarray:
    return mask(pc.is_in(pc.utf8_lower(column), pa.array(words, column.type)))


def _plain(column: Column) -> Column:
    """Without the encodings and the rarer types in which Arrow may hold the same values."""
    if pa.types.is_dictionary(column.type):
        values = [_plain(chunk.dictionary).take(chunk.indices) for chunk in chunks(column)]
        return pa.chunked_array(values or [[]])
    if pa.types.is_decimal(column.type):  # the direct cast is not correctly rounded
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_null(column.type):
        return column.cast(pa.float64())
    if pa.types.is_binary(column.type):  # as some writers of Parquet store text
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.string())
    return column.cast(pa.large_string()) if pa.types.is_string_view(column.type) else column


def is_scalar(value: object) -> bool:
    return isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def _one_dimensional(values: object, expected: str) -> object:
    """A single value, or a frame or an array of one column, as a row of values."""
    if is_scalar(values):
        return values.reshape(1) if isinstance(values, np.ndarray) else [values]
    if isinstance(values, Mapping | Set):
        raise InputError(f"{expected} a {type(values).__name__}.")
    shape = tuple(getattr(values, "shape", ()))
    if len(shape) < 2:
        return values
    if shape[1:] != (1,):
        hint = "; read_claims chooses among the columns of a table" if hasattr(values, "columns") else ""
        raise InputError(f"{expected} shape {shape}{hint}.")
    if isinstance(values, pa.Table):
        return values.column(0)
    if hasattr(values, "columns") and hasattr(values, "__getitem__"):
        return values[values.columns[0]]
    return np.asanyarray(values).reshape(-1)


def to_column(given: object, where: str) -> Column:
    import pandas as pd  # slow to import, and a worker that only fits claims does not need it

    expected = f"{where}: expected one column of values (an array, a list or a Series), got"
    values = _one_dimensional(given, expected)
    dtype = getattr(values, "dtype", None)
    if re.match(r"period\[.*-(?!DEC)", str(dtype)):  # a fiscal 2023Q1 may lie in 2022
        values = pd.PeriodIndex(values).start_time
    if hasattr(values, "to_arrow"):
        return _plain(values.to_arrow())
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _plain(values)
    if dtype is None and isinstance(values, Iterable):
        values = list(values)
    elif not isinstance(values, pd.Series):
        array = np.asanyarray(values)
        values = array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))
    column = _from_python(values)
    if column is None or pa.types.is_nested(column.type):
        raise InputError(f"{expected} rows that hold several values.")
    return _plain(column)


def _from_python(values: list[object] | np.ndarray) -> Column | None:
    # Arrow would read a number among dates as a date, and a flag among numbers as a number.
    kinds = set(map(type, values)) - {type(None)} if getattr(values, "dtype", "O") == "O" else set()
    if len(kinds) <= 1 or kinds <= {int, float, np.float64}:
        with suppress(pa.ArrowException, OverflowError, TypeError):
            column = pa.array(values, from_pandas=True)
            kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
            if not (pa.types.is_binary(kind) or isinstance(kind, pa.BaseExtensionType)):
                return column
    cells = values if isinstance(values, list) else values.tolist()
    return pa.array(map(as_text, cells), pa.large_string()) if all(map(is_scalar, cells)) else None
