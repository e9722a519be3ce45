"""A sheet, whatever the format of its workbook."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bayesloss.common.errors import InputError

MAX_CELLS = 20_000_000
# By their codes in xls and xlsb.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Area(NamedTuple):
    """Merged cells. Rows and columns count from 0, and the last ones are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Cells:
    """An error is given as its text, and a number in a currency format is followed by its sign."""

    rows: Iterator[list[str]]
    merged: list[Area]
    hides_rows: bool
    sums: list[tuple[int, int]] = field(default_factory=list)  # cells whose formula adds up their column


class Sheet(NamedTuple):
    title: str
    hidden: bool
    day_zero: datetime.date
    read: Callable[[], Cells]


@dataclass
class Unseen:
    """What calamine does not tell of a sheet: it reads an error as a blank, and ignores formats."""

    name: str
    day_zero: datetime.date
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    signs: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    hides_rows: bool = False
    height: int = 0
    width: int = 0

    def reach(self, height: int, width: int) -> None:
        """calamine holds the whole rectangle in memory, however few of its cells are filled."""
        self.height, self.width = max(self.height, height), max(self.width, width)
        if self.height * self.width > MAX_CELLS:
            raise InputError(f"{self.name}: a sheet spans over {MAX_CELLS:,} cells. Save it as xlsx or CSV.")
