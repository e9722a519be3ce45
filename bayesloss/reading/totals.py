"""Rows that are no claims: totals, subtotals and closing remarks.

A label alone proves nothing, since "Total loss" is also a kind of claim. So the arithmetic, the place and
the blank cells of a row count too, and every decision goes into the notes.
"""

from itertools import pairwise

import numpy as np

from bayesloss.experience.claims import patterns
from bayesloss.experience.claims.patterns import FEWEST_SUMMED, TOLERANCE, is_sum
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import Origin
from bayesloss.reading.sums import FEW, HEADER, find_sums, finite, usual_cells
from bayesloss.reading.survey import LABEL, LEADING_LABEL, MENTION, PROSE

MOST_CLOSING = 6


@np.errstate(over="ignore", invalid="ignore")
def _add_up(values: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Whether each labelled row is the sum of its group, of several groups, or of all the other rows."""
    rows = np.flatnonzero(labelled)
    sums = np.cumsum(np.where(labelled, 0, finite(values)))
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
        above = slice(max(row - MOST_CLOSING, 0), row)
        closed = (np.logical_and.accumulate(labelled[above][::-1]) & adds_up[above][::-1]).any()
        if closed or breaks[row] == HEADER:
            starts.append(row)
    return [slice(*ends) for ends in pairwise([*starts, len(breaks)])]


def _labelled(
    values: np.ndarray,
    marks: np.ndarray,
    sparse: np.ndarray,
    proven: np.ndarray,
    breaks: np.ndarray,
    origin: Origin,
) -> np.ndarray:
    """The totals among the rows with a word such as "total". `proven` are those known to add up."""
    labelled, blank = marks >= MENTION, np.isnan(values)
    ordinary = ~labelled & ~blank
    adds_up, closing, counts = np.zeros((3, len(values)), bool)
    if not labelled.any() or not ordinary.any():
        return closing
    adds_up[labelled] = _add_up(values, labelled) | proven[labelled]
    tables = _tables(labelled, adds_up, breaks)
    for table in tables:
        end = table.start + np.flatnonzero(ordinary[table]).max(initial=0)
        closing[end + np.flatnonzero(labelled[end : table.stop])[-MOST_CLOSING:]] = True
        counts[table] = values[table] == ordinary[table].sum()
    inner = labelled & ~closing
    # Inside the table, a label that mostly fails to add up names a kind of claim.
    sure = inner & (adds_up | (sparse & (marks >= LABEL)))
    is_kind = (inner & ~blank).sum() >= max(2 * sure.sum(), 1)
    drop = sure & sparse & adds_up if is_kind else sure.copy()
    # A closing row needs a proof too, and takes the closing rows below it along.
    stands_out = sparse | (marks == LEADING_LABEL) | (values > values[ordinary].max())
    kept_values = np.where(drop, 0, finite(values))
    proof = is_sum(values, np.cumsum(kept_values) - kept_values)
    if is_kind:
        proof |= ((marks >= LABEL) & sparse) | (proven & (marks == LEADING_LABEL))
    else:
        proof |= adds_up | ((marks >= LABEL) & stands_out)
        proof |= (marks == MENTION) & (counts | (values == ordinary.sum()))
        drop |= inner & blank & (marks == LEADING_LABEL)
        doubt = inner & ~sure & ~blank & (marks >= LABEL)
        if doubt.any():
            raise origin.error(
                f"it has subtotals, but {origin.some(doubt, values)} labelled as one is not the sum of its "
                "group. Remove the subtotals."
            )
    for table in tables:
        drop[table] |= closing[table] & np.logical_or.accumulate(closing[table] & proof[table])
    origin.note("total_words", labelled & ~drop & ~blank & (closing | adds_up | (marks >= LABEL)), values)
    return drop


def find_totals(
    values: np.ndarray,
    cells: np.ndarray,
    marks: np.ndarray,
    breaks: np.ndarray,
    formulas: np.ndarray,
    origin: Origin,
    trust_rows: bool,
) -> np.ndarray:
    """The rows to leave out. `values` are what a total would sum, and no row is empty.

    `formulas` are the rows that a workbook works out as a sum of their own column.
    """
    usual = usual_cells(cells, values)
    sparse, labelled = cells < usual, marks >= MENTION
    drop, spans = find_sums(np.where(formulas, np.nan, values), cells, labelled, breaks, origin)
    proven = spans > 0
    drop |= formulas
    drop |= _labelled(np.where(drop, np.nan, values), marks, sparse, proven, breaks, origin)
    drop |= proven & ~labelled & np.r_[False, drop[:-1]]  # a grand total, whatever it is called
    origin.note("total_rows", drop, values)
    stands_out = ~labelled & (sparse | np.r_[breaks[1:] > 0, False])
    suspects = stands_out & ~drop & (spans >= FEWEST_SUMMED) & ((stands_out & ~drop).sum() <= FEW)
    if suspects.any() and not trust_rows:
        patterns.refuse_sums(suspects & patterns.are_fine(values), values, origin)
    numbers = np.flatnonzero(~np.isnan(values) & ~drop)
    if not len(numbers):
        return drop
    last = numbers[-1]
    remarks = (marks == PROSE) & np.isnan(values)
    remarks[:last] = False
    remarks &= usual > 1 or drop[last:].any()  # In a lone column, words may stand for an amount.
    origin.note("remark_rows", remarks)
    if not drop[last:].any() and patterns.ends_in_sum(values[numbers]):
        drop[last] = sparse[last] or marks[last] >= LABEL or (usual == 1 and len(numbers) > FEWEST_SUMMED)
        if drop[last]:
            origin.notes.append(note("sum_left_out", row=origin.label(int(last)), value=float(values[last])))
        elif not trust_rows and patterns.ends_in_total(values[numbers]):
            patterns.refuse_sums(np.arange(len(values)) == last, values, origin)
    return drop | remarks
