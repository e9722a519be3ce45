"""Rows that are no claims: totals, subtotals and closing remarks.

A label alone proves nothing, since "Total loss" is also a kind of claim. So the arithmetic, the place and
the blank cells of a row count too, and every decision goes into the notes.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from bayesloss.experience.claims import patterns
from bayesloss.experience.claims.patterns import FEWEST_SUMMED, TOLERANCE, is_sum
from bayesloss.experience.columns.cells import (
    ERROR,
    LETTERS,
    Column,
    has_letters,
    is_text,
    mask,
    matches,
    trimmed,
)
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import Origin

GAP, HEADER = 1, 2  # what stands just above a row
_FEW = 20  # among more rows than this, one may add up by chance
_MOST_TRIED = 100_000  # where more rows look like totals, that is how the claims look
_MOST_CLOSING = 6
# What a row's text is: a remark, a word such as "total" among others, that word alone, and that in front.
PROSE, MENTION, LABEL, LEADING_LABEL = 1, 2, 3, 4
_TOTAL = (
    "(?:sub|grand)?-?total(?:s|e|es|t|en)?|totaux|totaal|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|sum|summa"
    "|somme|suma|soma|i alt|razem|celkem|toplam|yhteensä|итого|всего|合计|合計|总计|總計|합계"
    "|average|mean|avg"
)
_NO_LETTER = f"[^{LETTERS}]"
_STATISTIC = "max|min|maximum|minimum|median|count|all|rows|records"
_MENTION = f"(?:^|{_NO_LETTER})(?i:{_TOTAL})(?:{_NO_LETTER}|$)|^(?i:{_STATISTIC}){_NO_LETTER}*$"
_PHRASE = f"(?:(?:grand|sub|overall) )?(?:{_TOTAL})(?: (?:of )?(?:all )?(?:claims|amount))?"
_LABEL = f"^{_NO_LETTER}*(?i:{_PHRASE}){_NO_LETTER}*$"
_PROSE = f"[{LETTERS}].*(?::| .* )"  # "Claim 3" is no remark, but a claim with no amount


def survey(columns: Sequence[Column], summed: int) -> tuple[np.ndarray, np.ndarray]:
    """How many cells each row fills, in use or not, and what its text is. `summed` holds the amounts."""
    size = len(columns[0])
    cells, errors = np.zeros((2, size), np.uint16)
    marks, prose = np.zeros(size, np.uint8), np.zeros(size, bool)
    for position, column in enumerate(columns):
        if not is_text(column):
            cells += ~mask(pc.is_null(column, nan_is_null=True)) | (len(columns) == 1)
            continue
        text = trimmed(column)
        if has_letters(text):
            if position != summed and pc.any(pc.starts_with(text, "#")).as_py():
                errors += matches(text, f"^{ERROR.pattern}")
            prose |= matches(text, _PROSE)
            if (found := matches(text, _MENTION)).any():
                mark = np.where(matches(text, _LABEL), np.where(cells, LABEL, LEADING_LABEL), MENTION)
                marks = np.maximum(marks, found * mark)
        cells += mask(pc.not_equal(text, ""))
    cells[cells == errors] = 0  # formulas that were copied down beyond the claims
    return cells, np.maximum(marks, prose & (cells == 1)).astype(np.uint8)


def usual_cells(cells: np.ndarray, values: np.ndarray) -> int:
    """How many cells a claim fills, judged by the rows that hold a number."""
    rows = np.bincount(cells[~np.isnan(values)], minlength=1)
    return len(rows) - 1 - int(rows[::-1].argmax())


def _finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)


class _Position(NamedTuple):
    """A place among the rows, by the sum and the number of the claims above it."""

    total: float = 0.0
    claims: int = 0


@np.errstate(over="ignore", invalid="ignore")
def _spans(values: np.ndarray, groups: list[np.ndarray], breaks: np.ndarray, lone: np.ndarray) -> np.ndarray:
    """How many claims each row of the groups adds up: those since a total, a gap, a header or the top.

    Only a row that is `lone` may total one claim, and only a row below a total several groups.
    """
    spans = np.zeros(len(values), np.int32)
    tried = np.any([np.zeros_like(lone), *(rows for rows in groups if rows.sum() <= _MOST_TRIED)], axis=0)
    if not tried.any():
        return spans
    rows = np.flatnonzero(tried | (breaks > 0))
    sums = np.r_[0, np.cumsum(_finite(values))][rows].tolist()
    counts = np.r_[0, np.cumsum(np.isfinite(values))][rows].tolist()
    starts = [_Position()]
    latest = dict.fromkeys(("top", "total", GAP, HEADER), _Position())
    taken, totals = 0.0, 0  # the sum and the number of the totals so far
    for row, above, count in zip(rows.tolist(), sums, counts, strict=True):
        here = _Position(above - taken, count - totals)
        if breaks[row]:
            starts.append(here)
            latest[int(breaks[row])] = here
        if not tried[row]:
            continue
        follows_total = totals and here.claims == latest["total"].claims
        candidates = [*latest.values(), *(starts[-1000:] if follows_total else [])]
        fitting = [start.claims for start in candidates if is_sum(values[row], here.total - start.total)]
        span = here.claims - min(fitting, default=here.claims)
        if span > 1 or (span and lone[row]):
            spans[row] = span
            latest["total"] = here
            taken, totals = taken + values[row], totals + 1
            starts.append(here)
        elif lone[row]:  # perhaps a total that is out of date, which must not hide the next one
            latest["miss"] = _Position(here.total + values[row], here.claims + 1)
    return spans


def _mostly(adds_up: np.ndarray, rows: np.ndarray) -> bool:
    """Where most rows of one look add up, chance is ruled out."""
    return bool((adds_up & rows).sum() > max(rows.sum() / 2, 1))


@np.errstate(over="ignore", invalid="ignore")
def _add_up(values: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Whether each labelled row is the sum of its group, of several groups, or of all the other rows."""
    rows = np.flatnonzero(labelled)
    sums = np.cumsum(np.where(labelled, 0, _finite(values)))
    above, value = sums[rows], values[rows]
    found = is_sum(value, np.diff(above, prepend=0)) | is_sum(value, np.diff(above, append=sums[-1]))
    starts = np.searchsorted(above, above - value * (1 + TOLERANCE))
    nested = above[starts.clip(0, len(rows) - 1)]
    follows = np.diff(rows, prepend=-2) == 1
    return found | is_sum(value, above) | is_sum(value, sums[-1]) | (follows & is_sum(value, above - nested))


def _tables(labelled: np.ndarray, adds_up: np.ndarray, breaks: np.ndarray) -> list[slice]:
    """The stretches that totals may close: a header ends one, and so does a gap below a proven total."""
    starts = [0]
    for row in np.flatnonzero(breaks).tolist():
        above = slice(max(row - _MOST_CLOSING, 0), row)
        closed = (np.logical_and.accumulate(labelled[above][::-1]) & adds_up[above][::-1]).any()
        if closed or breaks[row] == HEADER:
            starts.append(row)
    return [slice(*ends) for ends in pairwise([*starts, len(breaks)])]


class Totals:
    """The search among rows of which none is empty. `cells` and `marks` are as `survey` gives them."""

    def __init__(self, cells: np.ndarray, marks: np.ndarray, breaks: np.ndarray, origin: Origin) -> None:
        self.cells, self.marks, self.breaks, self.origin = cells, marks, breaks, origin

    def find(self, values: np.ndarray, formulas: np.ndarray, trust_rows: bool) -> np.ndarray:
        """The rows to leave out. `values` are what a total would sum.

        `formulas` are the rows that a workbook works out as a sum of their own column.
        """
        marks, origin = self.marks, self.origin
        usual = usual_cells(self.cells, values)
        sparse, labelled = self.cells < usual, marks >= MENTION
        drop, spans = self._unlabelled(np.where(formulas, np.nan, values))
        proven = spans > 0
        drop |= formulas
        drop |= self._labelled(np.where(drop, np.nan, values), sparse, proven)
        drop |= proven & ~labelled & np.r_[False, drop[:-1]]  # a grand total, whatever it is called
        origin.note("total_rows", drop, values)
        stands_out = ~labelled & (sparse | np.r_[self.breaks[1:] > 0, False])
        suspects = stands_out & ~drop & (spans >= FEWEST_SUMMED) & ((stands_out & ~drop).sum() <= _FEW)
        if suspects.any() and not trust_rows:
            patterns.refuse_sums(suspects & patterns.are_fine(values), values, origin)
        return self._at_the_end(values, drop, usual, trust_rows)

    def _at_the_end(self, values: np.ndarray, drop: np.ndarray, usual: int, trust_rows: bool) -> np.ndarray:
        """`drop`, with the remarks below the last number, and that number if it is the sum of the others."""
        marks, origin = self.marks, self.origin
        numbers = np.flatnonzero(~np.isnan(values) & ~drop)
        if not len(numbers):
            return drop
        last = int(numbers[-1])
        remarks = (marks == PROSE) & np.isnan(values)
        remarks[:last] = False
        remarks &= usual > 1 or drop[last:].any()  # In a lone column, words may stand for an amount.
        origin.note("remark_rows", remarks)
        if not drop[last:].any() and patterns.ends_in_sum(values[numbers]):
            stands_out = self.cells[last] < usual or marks[last] >= LABEL
            if stands_out or (usual == 1 and len(numbers) > FEWEST_SUMMED):
                drop[last] = True
                origin.notes.append(note("sum_left_out", row=origin.label(last), value=float(values[last])))
            elif not trust_rows and patterns.ends_in_total(values[numbers]):
                patterns.refuse_sums(np.arange(len(values)) == last, values, origin)
        return drop | remarks

    def _unlabelled(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The totals that have no label; and how many rows each row adds up, as some do by chance."""
        # A total fills fewer cells than a claim, or ends a group. Rows that fill as many cells have one look.
        cells, breaks, labelled = self.cells, self.breaks, self.marks >= MENTION
        usual, has_number = usual_cells(cells, values), np.isfinite(values)
        unlabelled = has_number & ~labelled
        sparse = unlabelled & (cells < usual)
        bare = sparse & (cells == 1) & (usual > 2)
        last = unlabelled & np.r_[breaks[1:] > 0, True]
        above_grand_total = unlabelled & np.r_[last[1:] & (values[1:] >= values[:-1]), False]
        ends = last | above_grand_total
        looks = [sparse & (cells == number) for number in np.unique(cells[sparse])]
        others, lone = [ends, labelled & has_number], sparse | labelled
        spans = _spans(values, looks + others, breaks, lone)
        likely = [look for look in looks if look.sum() <= _FEW or _mostly(spans > 0, look)]
        if len(likely) < len(looks):  # A claim that was taken for a total would spoil the sums below it.
            spans = _spans(values, likely + others, breaks, lone)
        adds_up = (spans > 0) & unlabelled
        full_claims = values[unlabelled & ~sparse]

        # By its place. In a lone column there is nothing else to go by.
        totals = np.zeros(len(values), bool)
        if usual == 1 and last.sum() <= _FEW:
            totals |= adds_up & ends & (spans >= FEWEST_SUMMED)
        if _mostly(adds_up, last) and (spans[last] > 2).any():
            totals |= adds_up & ends

        # A bare number that ends a group and exceeds every claim is suspect, unless claims are bare too.
        claims_are_bare = (bare & ~adds_up & ~last).any()
        suspects = bare & last & (values > full_claims.max(initial=0)) & ~claims_are_bare

        # By its look. Where that is the look of subtotals, a row that has it and does not add up is suspect.
        last_group_has_total = lone[has_number][-1:].any()
        for look in likely:
            totals |= look & (spans > 1) & (ends | bare)
            is_proven = (last_group_has_total and (spans[look] > 1).any()) or (spans[look] > 2).sum() > 1
            if is_proven and _mostly(adds_up, look):
                totals |= look & adds_up
                suspects |= look & (values > full_claims.min())

        fault = "{rows} looks like a total, but is not the sum of the rows above it."
        advice = " Remove it, or fill in its other cells if it is a claim."
        self.origin.refuse(suspects & ~totals, fault + advice, values=values)
        return totals, spans

    def _labelled(self, values: np.ndarray, sparse: np.ndarray, proven: np.ndarray) -> np.ndarray:
        """The totals among the rows with a word such as "total". `proven` are those known to add up."""
        marks = self.marks
        labelled, blank = marks >= MENTION, np.isnan(values)
        ordinary = ~labelled & ~blank
        adds_up, closing, counts = np.zeros((3, len(values)), bool)
        if not labelled.any() or not ordinary.any():
            return closing
        adds_up[labelled] = _add_up(values, labelled) | proven[labelled]
        tables = _tables(labelled, adds_up, self.breaks)
        for table in tables:
            end = table.start + np.flatnonzero(ordinary[table]).max(initial=0)
            closing[end + np.flatnonzero(labelled[end : table.stop])[-_MOST_CLOSING:]] = True
            counts[table] = values[table] == ordinary[table].sum()
        inner = labelled & ~closing
        # Inside the table, a label that mostly fails to add up names a kind of claim.
        sure = inner & (adds_up | (sparse & (marks >= LABEL)))
        is_kind = (inner & ~blank).sum() >= max(2 * sure.sum(), 1)
        drop = sure & sparse & adds_up if is_kind else sure.copy()
        # A closing row needs a proof too, and takes the closing rows below it along.
        stands_out = sparse | (marks == LEADING_LABEL) | (values > values[ordinary].max())
        kept_values = np.where(drop, 0, _finite(values))
        proof = is_sum(values, np.cumsum(kept_values) - kept_values)
        if is_kind:
            proof |= ((marks >= LABEL) & sparse) | (proven & (marks == LEADING_LABEL))
        else:
            proof |= adds_up | ((marks >= LABEL) & stands_out)
            proof |= (marks == MENTION) & (counts | (values == ordinary.sum()))
            drop |= inner & blank & (marks == LEADING_LABEL)
            doubt = inner & ~sure & ~blank & (marks >= LABEL)
            fault = "it has subtotals, but {rows} labelled as one is not the sum of its group."
            self.origin.refuse(doubt, fault + " Remove the subtotals.", values=values)
        for table in tables:
            drop[table] |= closing[table] & np.logical_or.accumulate(closing[table] & proof[table])
        worth_a_note = labelled & ~blank & (closing | adds_up | (marks >= LABEL))
        self.origin.note("total_words", worth_a_note & ~drop, values)
        return drop
