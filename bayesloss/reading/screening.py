"""Which rows of a table are claims: not its gaps, further headers, headings, totals or merged rows."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.patterns import find_summary, is_sum
from bayesloss.experience.columns.cells import Column, is_text, mask, matches, trimmed
from bayesloss.experience.columns.numerals import rough_values
from bayesloss.experience.columns.origin import Origin
from bayesloss.reading import names
from bayesloss.reading.roles import DISPENSABLE, Roles
from bayesloss.reading.stacks import Stack
from bayesloss.reading.totals import GAP, HEADER, MENTION, Totals, survey, usual_cells


class NoClaimsError(InputError):
    """A table is empty, which is no fault if it is one of several."""


def _differs(column: Column, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    here, there = trimmed(column.take(rows)), trimmed(column.take(others))
    return mask(pc.and_(pc.not_equal(here, ""), pc.not_equal(here, there)))


class Screen:
    """`keep` is true for the rows that are claims, and `columns` holds those in use by their position."""

    def __init__(self, roles: Roles, stack: Stack, origin: Origin) -> None:
        self.table, self.roles, self.stack, self.origin = roles.table, roles, stack, origin
        optional = [roles.columns[role] for role in roles.inferred.intersection(DISPENSABLE)]
        self.columns = {i: stack.column(i, i in optional) for i in roles.columns.values()}
        self.cells, self.marks = survey(self.table.columns, roles.summed)
        self.keep = self.cells > 0
        if not self.keep.any():
            raise NoClaimsError(f"{self.table.name}: there are no claims below the header.")
        rows, gaps = np.flatnonzero(self.keep), ~self.keep
        gaps[: rows[0]] = gaps[rows[-1] :] = False
        origin.note("empty_rows", gaps)
        self._spread()
        self.values = rough_values(self.columns[roles.summed], roles.request.decimal)
        self.headers = self._rows(stack.headers)
        self.usual = usual_cells(self.cells, self.values)
        self._leave_out("further_headers", self.headers | self._titles())
        self._refuse_strangers()
        self._leave_out("merged_amounts", self._merged_amounts())
        self._totals(gaps)
        self._leave_out("heading_rows", self._headings())
        self._summaries()
        self._check_table_above()

    def _rows(self, positions: Iterable[int]) -> np.ndarray:
        found = np.zeros(len(self.keep), bool)
        found[list(positions)] = True
        return found

    def _rows_of(self, sheet_rows: Iterable[int]) -> list[int]:
        """The rows of the table that these rows of its sheet are."""
        above = self.table.first_row - 1
        return [row - above for row in sheet_rows if row >= above]

    def _leave_out(self, code: str, rows: np.ndarray) -> None:
        self.origin.note(code, rows & self.keep)
        self.keep &= ~rows

    def _spread(self) -> None:
        """A cell that is merged sideways counts in each of its columns, unless it is a row's only one."""
        for position, column in self.columns.items():
            areas = [area for area in self.table.merged or () if position in area.columns[1:]]
            shown = {row: area.text for area in areas for row in self._rows_of(area.rows)}
            if rows := sorted(row for row in shown if self.cells[row] > 1):
                texts = pa.array([shown[row] for row in rows], column.type)
                is_merged = self._rows(rows)
                self.columns[position] = pc.replace_with_mask(column.combine_chunks(), is_merged, texts)

    def _unsized(self) -> np.ndarray:
        """The rows whose cell for the amount holds neither a digit nor an error."""
        column = self.columns[self.roles.summed]
        return np.isnan(self.values) & ~(matches(column, r"^\W*\d|#") if is_text(column) else np.False_)

    def _titles(self) -> np.ndarray:
        titles = self._rows(self.stack.titles)
        if self.stack.headers:
            fits = titles | ~self.keep | (self._unsized() & (self.cells <= max(self.usual // 2, 1)))
            for row in self.stack.headers:
                while row and fits[row - 1] and not self.headers[row - 1]:
                    row -= 1
                    titles[row] = True
        return titles

    def _refuse_strangers(self) -> None:
        for row in self.stack.strangers:
            apart = self.cells[row - 1] < min(self.usual, 2) or self.marks[row - 1] >= MENTION
            starts_numbers = np.isfinite(self.values[row : row + 2]).tolist() == [False, True]
            if row and apart and self.keep[row] and starts_numbers:
                raise self.origin.error(
                    f"a table with other columns seems to start in row {self.origin.label(row)}. Give it the "
                    "header of the first if it holds claims, or remove it."
                )

    def _covered(self, position: int) -> np.ndarray:
        areas = [area for area in self.table.merged or () if position in area.columns]
        return self._rows(self._rows_of(row for area in areas for row in area.rows[1:])) & self.keep

    def _merged_amounts(self) -> np.ndarray:
        """An amount that is merged over several rows is one claim, so their terms must agree."""
        covered, columns = self._covered(self.roles.summed), self.roles.columns
        if "count" in columns:
            clashes = covered != self._covered(columns["count"])
            self.origin.refuse(clashes, "amounts and counts are merged differently in {rows}.")
        if len(rows := np.flatnonzero(covered)):
            firsts = np.maximum.accumulate(np.where(self.keep & ~covered, np.arange(len(covered)), 0))[rows]
            fault = "an amount is merged over rows that differ here, in {rows}."
            for role in columns.keys() - (self.roles.inferred & set(DISPENSABLE)):
                column = self.columns[columns[role]]
                clashes = self._rows(rows[_differs(column, rows, firsts)])
                self.origin.refuse(clashes, fault + " Unmerge it, and give each claim one row.", role, column)
        return covered

    def _totals(self, gaps: np.ndarray) -> None:
        if not len(rows := np.flatnonzero(self.keep)):
            return
        breaks = np.zeros(len(rows), np.uint8)
        for kind, marked in ((GAP, gaps), (HEADER, self.headers)):
            after = np.searchsorted(rows, np.flatnonzero(marked))
            breaks[after[after < len(rows)]] = kind
        formulas = self._rows(self._rows_of(row for row, i in self.table.sums if i == self.roles.summed))
        totals = Totals(self.cells[rows], self.marks[rows], breaks, self.origin.among(rows))
        self.keep[rows] = ~totals.find(self.values[rows], formulas[rows], self.roles.request.trust_rows)

    def _headings(self) -> np.ndarray:
        """Lone words at the start of a group. Among few columns they could be a claim with no amount."""
        headings = np.zeros(len(self.keep), bool)
        column = self.columns[self.roles.summed]
        if self.usual > 2 and is_text(column) and (lone := self.keep & (self.cells == 1)).any():
            for row in np.flatnonzero(lone & matches(column, r"^\s*$")).tolist():
                headings[row] = not row or not self.keep[row - 1] or headings[row - 1]
        return headings

    def _summaries(self) -> None:
        """A further table with other columns may only sum them up."""
        if not self.stack.alike:
            section = np.cumsum(self.headers)
            sections = [self.values[self.keep & (section == i)] for i in range(section[-1] + 1)]
            if (summary := find_summary(sections)) is not None:
                self._leave_out("summary_rows", section == summary)

    def _check_table_above(self) -> None:
        """What was taken for titles may be a table of claims, unless it sums up the one below."""
        above = self.table.preamble[: self.table.header_at]
        title = names.key(self.table.titles[self.roles.summed])
        for i, row in enumerate(above):
            keys = list(map(names.key, row))
            if title in keys and sum(map(bool, keys)) > 1:
                cells = pa.array([later[keys.index(title)] for later in above[i + 1 :]], pa.string())
                values = rough_values(cells, self.roles.request.decimal)
                total = np.nansum(self.values[self.keep])
                if np.isfinite(values).sum() > 1 and not is_sum(np.nansum(values) / np.r_[1, 2], total).any():
                    raise InputError(
                        f"{self.table.name}: the tables in row {i + 1} and row {len(above) + 1} have "
                        "different columns. Give them the same header if both hold claims, or remove one."
                    )
