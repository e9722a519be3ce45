"""A table of any origin, and how to find one in a grid of cells that may have titles above it."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from bayesloss.claims.cells import BLANKS, Column
from bayesloss.claims.currencies import CURRENCY
from bayesloss.claims.numerals import are_numbers
from bayesloss.claims.origin import SHOWN, show
from bayesloss.claims.readers import names
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note

FORMATS = "CSV, TSV or other delimited text, xlsx or Parquet"
TAKES_NUMBER = ("deductible", "limit", "rounding")
HEAD = 300  # rows from which the layout is judged
MAX_TITLES = 100
MAX_COLUMNS = 2_000
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[-=_+:| ]+|units?|(?:in )?(?:[km]|'?000s? ?|thousands? ?|millions? ?)?" + CURRENCY
)

type Grid = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Request:
    """The options of `read_claims`. `roles` holds the column, or the number, given for each role."""

    roles: Mapping[str, str | float]
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    net: bool = False
    drop_invalid: bool = False

    @property
    def wanted(self) -> set[str]:
        """The keys of the names that the header should hold."""
        asked = [str(v) for role, v in self.roles.items() if not (role in TAKES_NUMBER and str(v).isdigit())]
        return set(map(names.key, asked)) - {""}

    def check(self, name: str, kind: str) -> None:
        for flag, value, needs in (("sheet", self.sheet, "xlsx"), ("encoding", self.encoding, "text")):
            if value is not None and kind != needs:
                raise InputError(f"{name}: --{flag} ({flag}= in Python) applies only to {needs} files.")


@dataclass
class Table:
    name: str
    columns: list[str]
    sample: Grid  # the first rows, as text
    batches: Iterable[Sequence[Column]]  # every row, once: an Arrow array for each column
    first_row: int = 1
    notes: list[Note] = field(default_factory=list)


def numeric_cells(rows: Grid) -> np.ndarray:
    width = max(map(len, rows), default=0)
    return are_numbers([cell for row in rows for cell in padded(row, width)]).reshape(len(rows), width)


def padded(row: Sequence[str], width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]


def transposed(rows: Grid, width: int) -> list[Column]:
    cells = (row if len(row) == width else padded(row, width) for row in rows)
    return [pa.array(column, pa.string()) for column in zip(*cells, strict=True)]


class Layout:
    """Where the header and the data start in the first rows of a grid. `wanted` holds names asked for."""

    def __init__(self, head: Grid, name: str, wanted: Collection[str]) -> None:
        self.width = max(map(len, head), default=0)
        if self.width > MAX_COLUMNS:
            raise InputError(f"{name}: expected a claim on each row, but found {self.width:,} columns.")
        self.rows = [[cell.strip() for cell in padded(row, self.width)] for row in head]
        self.name, self.wanted = name, wanted
        if not any(map(any, self.rows)):
            raise InputError(f"{name}: it is empty, so there are no claims.")
        self.filled = np.array([[bool(cell) for cell in row] for row in self.rows])
        self.number = numeric_cells(self.rows)
        self.word = ~self.number & [[cell.lower() not in BLANKS for cell in row] for row in self.rows]
        self.used = np.flatnonzero(self.filled.any(1))
        self.header = self._find_header()
        self.start = self._find_start()

    def _rank(self, row: int) -> tuple[bool, int, bool] | None:
        """How good a header this row makes, if it can be one."""
        below = self.used[self.used > row][:30]
        numbers = self.number[below].sum(0)
        over = self.word[row] & (numbers > 0) & (2 * numbers >= self.word[below].sum(0))
        if not over.any():
            return None
        cells = [cell for cell, above in zip(self.rows[row], over, strict=True) if above]
        asked = any(names.key(cell) in self.wanted for cell in cells)
        known = asked or any(map(names.is_known, cells))
        usual = np.median(self.filled[below].sum(1))
        lone = self.filled[row].sum() == 1 and usual > 1
        if lone and not asked and self.filled[row].argmax() <= self.filled[below].any(0).argmax():
            return None  # a title
        above = self.number[:row, over].any(1) & (self.filled[:row].sum(1) >= usual)
        if not known and (above.any() or self.number[row].sum() >= over.sum()):
            return None  # a claim with a word in it
        in_use = self.filled[below[self.number[below].any(1)]].any(0)
        return asked, int((self.word[row] & in_use).sum()), known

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
        below = self.header + 1
        if below < len(self.rows) and self.filled[below].any() and not self.number[below].any():
            cells = [cell for cell in self.rows[below] if cell]
            units = [cell for cell in cells if _UNIT.fullmatch(cell)]
            words = [cell for cell in cells if cell.lower() not in BLANKS]
            mostly = 2 * sum(cell in units for cell in words) > len(words)
            if mostly or (units == cells and self.width > 1):  # in a lone column, a dash is a zero
                return below + 1
        return below

    def table(self, width: int, batches: Iterable[Sequence[Column]], notes: list[Note]) -> Table:
        """`batches` gives the rows from `start` on."""
        header = [""] * width if self.header is None else padded(self.rows[self.header], width)
        columns = [re.sub(r"\s+", " ", cell) or f"column {i}" for i, cell in enumerate(header, 1)]
        skipped = [row for row in self.used.tolist() if row < self.start and row != self.header]
        if skipped:
            shown = [f"row {i + 1}: {show(' '.join(filter(None, self.rows[i])))}" for i in skipped[:SHOWN]]
            more = [f"and {len(skipped) - SHOWN} more"] if len(skipped) > SHOWN else []
            notes.append(note("title_rows", rows=shown + more))
        sample = [padded(row, width) for row in self.rows[self.start :]]
        return Table(self.name, columns, sample, batches, self.start + 1, notes)
