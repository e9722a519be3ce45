"""A table of any origin, and how to find one in a grid of cells that may have titles above it."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.claims.meaning import RowOptions
from bayesloss.experience.columns.cells import BLANKS, Column, is_empty, texts_of
from bayesloss.experience.columns.currencies import CURRENCY
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.numerals import are_numbers
from bayesloss.experience.columns.origin import DAY_ZERO, SHOWN, show
from bayesloss.reading import names

TAKES_NUMBER = ("deductible", "limit", "rounding")
HEAD = 300  # rows from which the layout is judged
MAX_TITLES = 100
MAX_COLUMNS = 2_000
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[-=_+:| ]+|units?|(?:in )?(?:[km]|'?000s? ?|thousands? ?|millions? ?)?" + CURRENCY
)

type Grid = Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Request(RowOptions):
    """The options of `read_claims`. `roles` holds the column, or the number, given for each role."""

    roles: Mapping[str, object]
    sheets: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    repeats: str | None = None
    cutoff: np.datetime64 | None = None  # the last day whose valuations count
    open_amounts: str | None = None
    trust_rows: bool = False
    like: str = ""  # the table whose columns are to be found again, if one was read before

    def __post_init__(self) -> None:
        for name, valid in (("repeats", ("sum", "last", "keep")), ("open_amounts", ("paid", "incurred"))):
            if (value := getattr(self, name)) not in (None, *valid):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} ({name}= in Python) must be {' or '.join(valid)}; got {value!r}.")

    @property
    def wanted(self) -> set[str]:
        """The keys of the names that the header should hold."""
        given = [str(v) for role, v in self.roles.items() if not (role in TAKES_NUMBER and str(v).isdigit())]
        return set(map(names.key, given)) - {""}

    def check(self, name: str, kinds: Collection[str]) -> None:
        given = {"sheet": self.sheets, "encoding": self.encoding, "delimiter": self.delimiter}
        for flag, value in given.items():
            needs = "workbook" if flag == "sheet" else "text"
            if value and needs not in kinds:
                raise InputError(f"{name}: --{flag} ({flag}= in Python) applies only to {needs} files.")


class Area(NamedTuple):
    """Cells of a sheet that are merged, counted from 0, and the text that they show."""

    rows: range
    columns: range
    text: str = ""


@dataclass
class RawTable:
    """The cells below a header, before any row or column is given a meaning. An empty file has no columns."""

    name: str
    titles: list[str]
    columns: list[Column]
    first_row: int = 1
    notes: list[Note] = field(default_factory=list)
    preamble: Grid = ()  # the rows above the first claim
    header_at: int = 0  # among those
    aliases: Mapping[int, Sequence[str]] = field(default_factory=dict)  # from a header of several rows
    day_zero: datetime.date = DAY_ZERO
    merged: Sequence[Area] | None = None  # None unless it is a sheet
    sums: Sequence[tuple[int, int]] = ()  # a sheet's cells whose formula adds up their own column
    currencies: Collection[str] = ()  # that a workbook's formats show, where it does not tell in which cells

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first cells of each column, as text."""
        return [texts_of(column[:HEAD]) for column in self.columns]

    @property
    def header(self) -> Sequence[str]:
        """As it is written."""
        return self.preamble[self.header_at] if self.header_at < len(self.preamble) else self.titles

    def unit(self, position: int) -> str:
        """What stands between a column's name and its first claim."""
        return " ".join(
            row[position] for row in self.preamble[self.header_at + 1 :] if not is_empty(row[position])
        )


def is_blank(rows: Grid) -> bool:
    return not any(cell.strip() for row in rows for cell in row)


def numeric_cells(rows: Grid) -> np.ndarray:
    width = max(map(len, rows), default=0)
    return are_numbers([cell for row in rows for cell in padded(row, width)]).reshape(len(rows), width)


def padded(row: Sequence[str], width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]


class Layout:
    """Where the header and the data start in the first rows of a grid. `wanted` holds the names given."""

    def __init__(self, head: Grid, name: str, wanted: Collection[str]) -> None:
        self.width = max(map(len, head), default=0)
        if self.width > MAX_COLUMNS:
            raise InputError(f"{name}: expected a claim on each row, but found {self.width:,} columns.")
        self.rows = [[cell.strip() for cell in padded(row, self.width)] for row in head]
        self.name, self.wanted = name, wanted
        self.filled = np.array([[bool(cell) for cell in row] for row in self.rows])
        self.number = numeric_cells(self.rows)
        self.word = ~self.number & [[not is_empty(cell) for cell in row] for row in self.rows]
        self.used = np.flatnonzero(self.filled.any(1))
        self.aliases: dict[int, list[str]] = {}
        header = self._find_header()
        self.set_header(range(0) if header is None else range(header, header + 1))

    def set_header(self, rows: range) -> None:
        self.header_rows = rows
        self.header = next((row for row in reversed(rows) if self.filled[row].any()), None)
        self.titles = [] if self.header is None else self.rows[self.header]
        self.start = self._find_start()

    def _rank(self, row: int) -> tuple[bool, int, bool] | None:
        """How good a header this row makes, if it can be one."""
        below = self.used[self.used > row][:30]
        numbers = self.number[below].sum(0)
        over = self.word[row] & (numbers > 0) & (2 * numbers >= self.word[below].sum(0))
        if not over.any():
            return None
        cells = [cell for cell, above in zip(self.rows[row], over, strict=True) if above]
        is_wanted = any(names.key(cell) in self.wanted for cell in cells)
        known = is_wanted or any(names.is_amount(cell) or names.is_exactly(cell, "lower") for cell in cells)
        usual = np.median(self.filled[below].sum(1))
        lone = self.filled[row].sum() == 1 and usual > 1
        if lone and not is_wanted and self.filled[row].argmax() <= self.filled[below].any(0).argmax():
            return None  # a title
        above = self.number[:row, over].any(1) & (self.filled[:row].sum(1) >= usual)
        if not known and (above.any() or self.number[row].sum() >= over.sum()):
            return None  # a claim with a word in it
        in_use = self.filled[below[self.number[below].any(1)]].any(0)
        return is_wanted, int((self.word[row] & in_use).sum()), known

    def _find_header(self) -> int | None:
        if not self.number.any():
            return int(self.word.sum(1).argmax())
        best, top = None, (False, 0, False)
        for row in self.used[:MAX_TITLES].tolist():
            if not self.word[row].any() or (rank := self._rank(row)) is None:
                continue
            # Of equals, the first is the header, unless it is a title: alone, or with a gap below it.
            follows = best is not None and not self.number[best:row].any()
            titled = follows and (top[1] == 1 or not self.filled[row - 1].any())
            if rank > top or (rank == top and titled):
                best, top = row, rank
        return best

    def _find_start(self) -> int:
        if self.header is None:
            usual = np.median(self.filled[self.used].sum(1))
            titles = ~self.number.any(1) & (self.filled.sum(1) < usual) | ~self.filled.any(1)
            return int(titles.argmin())
        below = self.header_rows.stop
        if below < len(self.rows) and self.filled[below].any() and not self.number[below].any():
            cells = [cell for cell in self.rows[below] if cell]
            units = [cell for cell in cells if _UNIT.fullmatch(cell)]
            words = [cell for cell in cells if cell.lower() not in BLANKS]
            mostly = 2 * sum(cell in units for cell in words) > len(words)
            if mostly or (units == cells and self.width > 1):  # in a lone column, a dash is a zero
                return below + 1
        return below

    def table(self, columns: list[Column], notes: list[Note]) -> RawTable:
        """`columns` hold the rows from `start` on."""
        header = padded(self.titles, len(columns))
        titles = [re.sub(r"\s+", " ", cell) or f"column {i}" for i, cell in enumerate(header, 1)]
        skipped = [row for row in self.used.tolist() if row < self.start and row not in self.header_rows]
        if skipped:
            shown = [f"row {i + 1}: {show(' '.join(filter(None, self.rows[i])))}" for i in skipped[:SHOWN]]
            more = [f"and {len(skipped) - SHOWN} more"] if len(skipped) > SHOWN else []
            notes.append(note("title_rows", rows=shown + more))
        preamble = [padded(row, len(columns)) for row in self.rows[: self.start]]
        at = self.start if self.header is None else self.header
        return RawTable(self.name, titles, columns, self.start + 1, notes, preamble, at, self.aliases)
