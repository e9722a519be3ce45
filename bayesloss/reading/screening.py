"""Which rows of a table are claims: not its gaps, further headers, headings, totals or merged rows."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.patterns import find_summary, is_sum
from bayesloss.experience.columns.cells import Column, is_text, mask, matches, trimmed
from bayesloss.experience.columns.numerals import rough_values
from bayesloss.experience.columns.origin import Origin
from bayesloss.reading import names
from bayesloss.reading.body import MENTION, Body
from bayesloss.reading.roles import DISPENSABLE, Roles
from bayesloss.reading.sums import GAP, HEADER, usual_cells
from bayesloss.reading.table import Request, Table
from bayesloss.reading.totals import find_totals


def _differs(column: Column, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    here, there = trimmed(column.take(rows)), trimmed(column.take(others))
    return mask(pc.and_(pc.not_equal(here, ""), pc.not_equal(here, there)))


class Screen:
    """`keep` is true for the rows of the body that are claims."""

    def __init__(self, table: Table, roles: Roles, body: Body, origin: Origin, request: Request) -> None:
        self.table, self.roles, self.body, self.origin = table, roles, body, origin
        self.decimal, self.trust_rows = request.decimal, request.trust_rows
        self.keep = body.cells > 0
        rows, gaps = np.flatnonzero(self.keep), ~self.keep
        gaps[: rows[0]] = gaps[rows[-1] :] = False
        origin.note("empty_rows", gaps)
        self._spread()
        self.values = rough_values(body.columns[roles.summed], self.decimal)
        self.headers = self._rows(body.stack.headers)
        self.usual = usual_cells(body.cells, self.values)
        self._leave_out("further_headers", self.headers | self._titles())
        self._refuse_strangers()
        self._leave_out("merged_amounts", self._merged_amounts())
        self._totals(gaps)
        self._leave_out("heading_rows", self._headings())
        self._summaries()

    def _rows(self, positions: list[int]) -> np.ndarray:
        found = np.zeros(len(self.keep), bool)
        found[[i for i in positions if i >= 0]] = True
        return found

    def _leave_out(self, code: str, rows: np.ndarray) -> None:
        self.origin.note(code, rows & self.keep)
        self.keep &= ~rows

    def _spread(self) -> None:
        """A cell that is merged sideways counts in each of its columns, unless it is a row's only one."""
        for position, column in self.body.columns.items():
            beside = self.table.merged.beside if self.table.merged else []
            found = {row + 1 - self.table.first_row: text for row, span, text in beside if position in span}
            if found := {i: text for i, text in found.items() if i >= 0 and self.body.cells[i] > 1}:
                texts = pa.array(found.values(), column.type)
                rows = pa.array(self._rows(list(found)))
                self.body.columns[position] = pc.replace_with_mask(column.combine_chunks(), rows, texts)

    def _unsized(self) -> np.ndarray:
        """The rows whose cell for the amount holds neither a digit nor an error."""
        column = self.body.columns[self.roles.summed]
        return np.isnan(self.values) & ~(matches(column, r"^\W*\d|#") if is_text(column) else np.False_)

    def _titles(self) -> np.ndarray:
        titles = self._rows(self.body.stack.titles)
        if self.body.stack.headers:
            fits = titles | ~self.keep | (self._unsized() & (self.body.cells <= max(self.usual // 2, 1)))
            for row in self.body.stack.headers:
                while row and fits[row - 1] and not self.headers[row - 1]:
                    titles[row := row - 1] = True
        return titles

    def _refuse_strangers(self) -> None:
        for row in self.body.stack.strangers:
            apart = self.body.cells[row - 1] < min(self.usual, 2) or self.body.marks[row - 1] >= MENTION
            if (
                row
                and apart
                and self.keep[row]
                and np.isfinite(self.values[row : row + 2]).tolist() == [0, 1]
            ):
                raise self.origin.error(
                    f"a table with other columns seems to start in row {self.origin.label(row)}. Give it the "
                    "header of the first if it holds claims, or remove it."
                )

    def _covered(self, position: int) -> np.ndarray:
        below = self.table.merged.below if self.table.merged else []
        return (
            self._rows([row + 1 - self.table.first_row for row, span in below if position in span])
            & self.keep
        )

    def _merged_amounts(self) -> np.ndarray:
        """An amount that is merged over several rows is one claim, so their terms must agree."""
        covered, columns = self._covered(self.roles.summed), self.roles.columns
        if "count" in columns and (clash := covered != self._covered(columns["count"])).any():
            raise self.origin.error(
                f"amounts and counts are merged differently in {self.origin.some(clash)}."
            )
        if len(rows := np.flatnonzero(covered)):
            firsts = np.maximum.accumulate(np.where(self.keep & ~covered, np.arange(len(covered)), 0))[rows]
            for role in columns.keys() - (self.roles.unasked & set(DISPENSABLE)):
                if len(clashes := rows[_differs(self.body.columns[columns[role]], rows, firsts)]):
                    found = self.origin.some(self._rows(clashes.tolist()), self.body.columns[columns[role]])
                    raise self.origin.error(
                        f"an amount is merged over rows that differ here, in {found}. Unmerge it, and give "
                        "each claim one row.",
                        role,
                    )
        return covered

    def _totals(self, gaps: np.ndarray) -> None:
        if not len(rows := np.flatnonzero(self.keep)):
            return
        breaks = np.zeros(len(rows), np.uint8)
        for kind, marked in ((GAP, gaps), (HEADER, self.headers)):
            after = np.searchsorted(rows, np.flatnonzero(marked))
            breaks[after[after < len(rows)]] = kind
        first, summed = self.table.first_row, self.roles.summed
        formulas = self._rows([row + 1 - first for row, column in self.table.sums if column == summed])
        origin = replace(self.origin, label=lambda position: int(rows[position]) + first)
        cells, marks = self.body.cells[rows], self.body.marks[rows]
        self.keep[rows] = ~find_totals(
            self.values[rows], cells, marks, breaks, formulas[rows], origin, self.trust_rows
        )

    def _headings(self) -> np.ndarray:
        """Lone words at the start of a group. Among few columns they could be a claim with no amount."""
        headings = np.zeros(len(self.keep), bool)
        column = self.body.columns[self.roles.summed]
        if self.usual > 2 and is_text(column) and (lone := self.keep & (self.body.cells == 1)).any():
            for row in np.flatnonzero(lone & matches(column, r"^\s*$")).tolist():
                headings[row] = not row or not self.keep[row - 1] or headings[row - 1]
        return headings

    def _summaries(self) -> None:
        """A table with other columns, above or below the claims, may only sum them up."""
        if not self.body.stack.alike:
            section = np.cumsum(self.headers)
            sections = [self.values[self.keep & (section == i)] for i in range(section[-1] + 1)]
            if (summary := find_summary(sections)) is not None:
                self._leave_out("summary_rows", section == summary)
        above, title = (
            self.table.preamble[: self.table.header_at],
            names.key(self.table.columns[self.roles.summed]),
        )
        for i, row in enumerate(above):
            if title in (keys := list(map(names.key, row))) and sum(map(bool, keys)) > 1:
                cells = pa.array([later[keys.index(title)] for later in above[i + 1 :]], pa.string())
                values, total = rough_values(cells, self.decimal), np.nansum(self.values[self.keep])
                if np.isfinite(values).sum() > 1 and not is_sum(np.nansum(values) / np.r_[1, 2], total).any():
                    raise InputError(
                        f"{self.table.name}: the tables in row {i + 1} and row {len(above) + 1} have "
                        "different columns. Give them the same header if both hold claims, or remove one."
                    )
