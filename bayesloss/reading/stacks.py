"""Tables that stand below one another, each under a header of its own."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.cells import (
    BLANKS,
    LETTERS,
    Column,
    chunks,
    has_letters,
    is_among,
    is_empty,
    is_text,
    matches,
    trimmed,
)
from bayesloss.experience.columns.numerals import are_numbers
from bayesloss.reading import names
from bayesloss.reading.table import RawTable

_WORDS = rf"^[^\d#]*[{LETTERS}][^\d]*$"


def _keys(row: Sequence[str]) -> list[str]:
    return list(map(names.key, row))


class Stack:
    """The further headers in a table, and the rows that go with them, counted from the first claim.

    `summed` is the column that holds the amounts.
    """

    def __init__(self, table: RawTable, summed: int) -> None:
        self.table, self.summed, self.size = table, summed, len(table.columns[summed])
        self.header, self.above = _keys(table.header), list(map(_keys, table.preamble))
        self.headers: dict[int, list[str]] = {}  # the keys of the names in each
        self.strangers: list[int] = []  # of words alone: perhaps the header of another kind of table
        for row in self._candidates():
            cells = self._cells(row)
            keys = _keys(cells)
            if not self._is_header(keys):
                if sum(map(bool, cells)) > 1 and not re.search(r"\d", "".join(cells)):
                    self.strangers.append(row)
            elif keys == self.header or keys not in self.above:  # or it is part of a header of several rows
                self.headers[row] = keys
                self._check_unit(row)
        self.titles = [title for row in self.headers for title in self._titles_around(row)]
        self.alike = all(set(keys) == set(self.header) for keys in self.headers.values())

    def _cells(self, row: int) -> list[str]:
        cells = [column[row].as_py() if is_text(column) else None for column in self.table.columns]
        return [(cell or "").strip() for cell in cells]

    def _candidates(self) -> list[int]:
        if not has_letters(self.table.columns[self.summed]):
            return []
        summed = trimmed(self.table.columns[self.summed])
        found = matches(summed, _WORDS) & ~is_among(summed, BLANKS)
        return np.flatnonzero(found | is_among(summed, [t.lower() for t in self.table.header if t])).tolist()

    def _is_header(self, keys: list[str]) -> bool:
        shared = [key for key in keys if key and key in self.header]
        in_place = sum(key == title != "" for key, title in zip(keys, self.header, strict=False))
        return 2 * len(shared) >= sum(map(bool, keys)) and (len(shared) > 1 or in_place > 0)

    def _titles_around(self, header: int) -> list[int]:
        """The row "Year, 2024" is a title if "Year, 2023" stands as far above the first header."""
        titles = []
        for row, twin in enumerate(self.above, header - self.table.header_at):
            keys = _keys(self._cells(row)) if row != header and 0 <= row < self.size else []
            if any(keys):
                lead = next(i for i, key in enumerate(keys) if key)
                if keys == twin or (row < header and keys[lead] == twin[lead]):
                    titles.append(row)
        return titles

    def _check_unit(self, header: int) -> None:
        if (unit := self.table.unit(self.summed)) and header + 1 < self.size:
            cell = self._cells(header + 1)[self._place(self.summed, header, False) or 0]
            if not (is_empty(cell) or are_numbers([cell])[0] or cell == unit):
                row = header + 1 + self.table.first_row
                raise InputError(
                    f"{self.table.name}: the amounts are in {unit!r}, but from row {row} in {cell!r}."
                )

    def _place(self, position: int, header: int, is_optional: bool) -> int | None:
        """Where a column of the first table stands under a further header."""
        key, keys = self.header[position], self.headers[header]
        if keys[position] == key:
            return position
        if key and keys.count(key) == 1:
            return keys.index(key)
        if is_optional:
            return None
        raise InputError(
            f"{self.table.name}: another table starts in row {header + self.table.first_row}, and it has no "
            f"one column {self.table.titles[position]!r}. Give the tables one header, or remove that one."
        )

    def column(self, position: int, is_optional: bool) -> Column:
        """Gathered by its name from under each header. An optional one is blank where it is lacking."""
        own, starts = self.table.columns[position], [*self.headers, self.size]
        pieces = chunks(own[: starts[0]])
        for start, stop in pairwise(starts):
            place = self._place(position, start, is_optional)
            if place is not None and self.table.columns[place].type == own.type:
                pieces += chunks(self.table.columns[place][start:stop])
            else:
                pieces.append(pa.nulls(stop - start, own.type))
        return pa.chunked_array(pieces, own.type)

    def is_in_place(self, position: int) -> bool:
        return all(keys[position] == self.header[position] for keys in self.headers.values())
