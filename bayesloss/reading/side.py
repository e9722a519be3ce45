"""The small tables that go beside the claims: an index, a development pattern, exposures, a mix of risks."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Cell
from bayesloss.experience.columns.cells import Column, numbers, texts_of
from bayesloss.experience.columns.dates import to_periods
from bayesloss.experience.columns.numerals import MARKS, Numerals
from bayesloss.experience.columns.origin import Origin, listed
from bayesloss.reading import names
from bayesloss.reading.combining import tables_in
from bayesloss.reading.files import expanded, is_file
from bayesloss.reading.frames import read_frame
from bayesloss.reading.table import RawTable, Request

_BLANKS = ("", "n/a", "<na>", "nan", "null")  # NA may be a code


def blank(values: np.ndarray) -> np.ndarray:
    return values == "" if values.dtype.kind == "U" else np.isnan(values)


def _is_blank(column: Column) -> np.ndarray:
    return np.array([text.lower() in _BLANKS for text in texts_of(column)], bool)


def _as_columns(source: object, keys: Sequence[str]) -> object:
    """A Series, or a dictionary of single values, is two columns. A frame's named index is one more."""
    import pandas as pd

    if keys and isinstance(source, pd.Series):
        return dict(zip(keys, (source.index.to_series(), source), strict=True))
    if keys and isinstance(source, pd.DataFrame) and source.index.name not in (None, *source.columns):
        return source.reset_index()
    if keys and isinstance(source, Mapping) and all(np.ndim(value) == 0 for value in source.values()):
        return dict(zip(keys, (list(source), list(source.values())), strict=True))
    return source


class SideTable:
    """From a file of any kind that holds claims, a frame or a dictionary of columns.

    Empty rows are skipped, and a column is read only when it is asked for. The table may come from elsewhere
    than the claims, so ``decimal`` and ``dayfirst`` settle only what its own cells leave open.
    """

    def __init__(
        self,
        source: object,
        what: str,
        keys: Sequence[str] = (),
        decimal: str | None = None,
        dayfirst: bool | None = None,
    ) -> None:
        """``keys`` name the two columns of a Series, or of a dictionary of single values."""
        self.name, self.decimal, self.dayfirst = f"The {what}", decimal, dayfirst
        table = self._read(source, keys)
        filled = np.any([~_is_blank(column) for column in table.columns], axis=0)
        if not filled.any():
            raise InputError(f"{self.name} has no rows.")
        self.rows, self._day_zero = np.flatnonzero(filled) + table.first_row, table.day_zero
        self.columns = {title: table.columns[i].filter(filled) for i, title in enumerate(table.titles)}

    def _read(self, source: object, keys: Sequence[str]) -> RawTable:
        if not is_file(source):
            return read_frame(_as_columns(source, keys), self.name)
        try:
            table = next(tables_in(expanded([source]), Request(roles={})))
        except FileNotFoundError as error:
            raise InputError(f"{self.name} {error.filename}: there is no such file.") from None
        self.name += f" {table.name}"
        return table

    def has(self, *titles: str) -> str | None:
        """The first column of one of these names."""
        return next((own for title in titles for own in self.columns if names.key(own) == title), None)

    def title(self, *titles: str) -> str:
        """As ``has``, for a column that must be there."""
        if (own := self.has(*titles)) is None:
            found = listed(list(map(repr, self.columns)), 20)
            raise InputError(f"{self.name} needs a column {' or '.join(titles[:3])}; it has {found}.")
        return own

    def _full(self, title: str) -> Column:
        self.refuse(_is_blank(self.columns[title]), f"the {title} is blank")
        return self.columns[title]

    def _origin(self, role: str, title: str) -> Origin:
        return Origin(self.name, {role: repr(title)}, lambda row: self.rows[row], day_zero=self._day_zero)

    def _numerals(self, title: str, texts: list[str] | None = None) -> Numerals:
        column = pa.array(texts or texts_of(self.columns[title]), pa.large_string())
        return Numerals(column, "number", self._origin("number", title))

    def cells(self, title: str) -> list[Cell]:
        """As they were given: text stays text."""
        values = numbers(self._full(title))
        return list(texts_of(self.columns[title]) if values is None else values.tolist())

    def numbers(self, title: str, is_small: bool = False) -> Floats:
        """``is_small`` says that the values are ages or ratios, so that 1.850 is not 1850."""
        if (values := numbers(self._full(title))) is not None:
            return values
        texts = texts_of(self.columns[title])
        if is_small and all(text.endswith("%") for text in texts):
            return self._numerals(title, [text[:-1].replace(",", ".") for text in texts]).read(".") / 100
        numerals = self._numerals(title)
        self.refuse(numerals.bad, f"the column {title} must hold numbers alone, but has other text")
        if numerals.marks():
            return numerals.values(None)
        if is_small:
            return min((numerals.read(mark) for mark in MARKS), key=_size)
        others = (self._numerals(other) for other in self.columns)
        marks = {mark for other in others if not other.bad.any() for mark in other.marks()}
        return numerals.values(None if len(marks) == 1 else self.decimal, marks)

    def positive(self, *titles: str, zero: bool = False, is_small: bool = False) -> Floats:
        title = self.title(*titles)
        values = self.numbers(title, is_small)
        is_bad = ~np.isfinite(values) | (values < 0 if zero else values <= 0)
        self.refuse(is_bad, f"the {title} must be {'zero or more' if zero else 'above zero'}, but is not")
        return values

    def periods(self, *titles: str) -> tuple[np.ndarray, np.ndarray, bool]:
        """Each row's first day and the day after its last; and whether any is spelled as a fiscal year."""
        title = self.title(*titles)
        texts, origin = pa.array(texts_of(self._full(title))), self._origin("date", title)
        try:
            spans, index = to_periods(texts, origin, None)
        except InputError:
            spans, index = to_periods(texts, origin, self.dayfirst)
        starts, ends = spans[index].T
        self.refuse(np.isnat(starts), f"the {title} is blank")
        return starts, ends, origin.is_fiscal

    def refuse(self, rows: np.ndarray, fault: str, advice: str = "") -> None:
        if rows.any():
            found = listed([f"row {i}" for i in self.rows[rows][:6]])
            raise InputError(f"{self.name}: {fault} in {found}. {advice}".rstrip())

    def refuse_repeats(self, values: np.ndarray, title: str, advice: str = "") -> None:
        is_first = np.zeros(len(values), bool)
        is_first[np.unique(values, return_index=True)[1]] = True
        self.refuse(~is_first, f"the {title} repeats an earlier one", advice)


def _size(values: Floats) -> tuple[float, float]:
    """Of two readings, the right one has the narrower range (980 and 1.035), or else the smaller values."""
    logs = np.log10(values[np.isfinite(values) & (values > 0)])
    return (round(float(np.ptp(logs)), 6), float(logs.max())) if len(logs) else (0.0, 0.0)
