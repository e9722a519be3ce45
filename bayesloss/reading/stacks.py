"""Tables that stand below one another, each under a header of its own."""

import re
from collections.abc import Collection, Sequence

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
from bayesloss.reading.table import Table

_WORDS = rf"^[^\d#]*[{LETTERS}][^\d]*$"


def _keys(row: Sequence[str]) -> list[str]:
    return list(map(names.key, row))


def _rows(batch: Sequence[Column], places: Sequence[int]) -> list[list[str]]:
    taken = pa.array(places, pa.int64())
    texts = [trimmed(c.take(taken)).to_pylist() if is_text(c) else [""] * len(places) for c in batch]
    return list(map(list, zip(*texts, strict=True)))


class Stack:
    """Gathers the columns in use from each batch, by the names in the last header above each row.

    `summed` is the column that holds the amounts. An `optional` one is blank under a header that lacks it.
    The lists hold rows, counted from the first claim.
    """

    def __init__(self, table: Table, used: Collection[int], summed: int, optional: Collection[int]) -> None:
        self.table, self.summed, self.optional = table, summed, optional
        self.header, self.above = _keys(table.header), list(map(_keys, table.preamble))
        self.parts: dict[int, list[Column]] = {position: [] for position in used}
        self.order: dict[int, int | None] = {position: position for position in used}
        self.headers: list[int] = []
        self.titles: list[int] = []  # around those, and like a row above the first claim
        self.strangers: list[int] = []  # of words alone: perhaps the header of another kind of table
        self.alike = True  # whether every header has the same names
        self.in_place = True  # and in the same order
        self.size, self.last = 0, list[list[str]]()

    def _candidates(self, batch: Sequence[Column]) -> list[int]:
        if not has_letters(batch[self.summed]):
            return []
        summed = trimmed(batch[self.summed])
        found = matches(summed, _WORDS) & ~is_among(summed, BLANKS)
        return np.flatnonzero(found | is_among(summed, [t.lower() for t in self.table.header if t])).tolist()

    def _is_header(self, keys: list[str]) -> bool:
        shared = [key for key in keys if key and key in self.header]
        in_place = sum(key == title != "" for key, title in zip(keys, self.header, strict=False))
        return 2 * len(shared) >= sum(map(bool, keys)) and (len(shared) > 1 or in_place > 0)

    def _place(self, position: int, keys: list[str], row: int) -> int | None:
        key = self.header[position]
        if keys[position] == key:
            return position
        if key and keys.count(key) == 1:
            return keys.index(key)
        if position in self.optional:
            return None
        raise InputError(
            f"{self.table.name}: another table starts in row {row + self.table.first_row}, and it has no one "
            f"column {self.table.columns[position]!r}. Give the tables the same header, or remove that one."
        )

    def _gather(self, batch: Sequence[Column], start: int, stop: int) -> None:
        for position, place in self.order.items():
            kind = batch[position].type
            fits = place is not None and batch[place].type == kind
            column = batch[place][start:stop] if place is not None and fits else pa.nulls(stop - start, kind)
            self.parts[position] += chunks(column)

    def _mark_titles(self, batch: Sequence[Column], place: int) -> None:
        reach = len(self.above)
        near = range(max(place - reach, -len(self.last)), min(place + reach + 1, len(batch[0])))
        rows = [*(self.last[i] for i in near if i < 0), *_rows(batch, [i for i in near if i >= 0])]
        for i, keys in zip(near, map(_keys, rows), strict=True):
            # "Year, 2024" is a title if "Year, 2023" stands as far above the first header.
            twin = self.table.header_at + i - place
            if i != place and any(keys) and 0 <= twin < reach:
                lead = next(j for j, key in enumerate(keys) if key)
                if keys == self.above[twin] or (i < place and keys[lead] == self.above[twin][lead]):
                    self.titles.append(self.size + i)

    def _check_unit(self, batch: Sequence[Column], place: int) -> None:
        if (unit := self.table.unit(self.summed)) and place < len(batch[0]):
            cell = _rows(batch, [place])[0][self.order[self.summed] or 0]
            if not (is_empty(cell) or are_numbers([cell])[0] or cell == unit):
                row = self.size + place + self.table.first_row
                raise InputError(
                    f"{self.table.name}: the amounts are in {unit!r}, but from row {row} in {cell!r}."
                )

    def add(self, batch: Sequence[Column]) -> None:
        start, size, places = 0, len(batch[0]), self._candidates(batch)
        for place, row in zip(places, _rows(batch, places), strict=True):
            if self._is_header(keys := _keys(row)):
                if any(keys == other != self.header for other in self.above):  # of a header of several rows
                    continue
                self._gather(batch, start, start := place)
                self.order = {
                    position: self._place(position, keys, self.size + place) for position in self.order
                }
                self.headers.append(self.size + place)
                self.alike &= set(keys) == set(self.header)
                self.in_place &= all(position == place for position, place in self.order.items())
                self._mark_titles(batch, place)
                self._check_unit(batch, place + 1)
            elif sum(map(bool, row)) > 1 and not re.search(r"\d", "".join(row)):
                self.strangers.append(self.size + place)
        self._gather(batch, start, size)
        self.last = _rows(batch, range(max(size - len(self.above), 0), size))
        self.size += size
