"""Rows that are no claims: totals, subtotals and closing remarks.

A label alone proves nothing, since "Total loss" is also a kind of claim. So the arithmetic, the place and
the blank cells of a row count too, and every decision goes into the notes.
"""

import numpy as np

from bayesloss.claims.origin import Origin
from bayesloss.claims.patterns import FEWEST_SUMMED, TOLERANCE, ends_in_sum, is_sum
from bayesloss.claims.readers.body import LABEL, LEADING_LABEL, MENTION, PROSE
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note

MOST_CLOSING = 6


def _finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)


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


def _labelled(values: np.ndarray, marks: np.ndarray, sparse: np.ndarray, origin: Origin) -> np.ndarray:
    labelled, blank = marks >= MENTION, np.isnan(values)
    ordinary = np.flatnonzero(~labelled & ~blank)
    if not labelled.any() or not len(ordinary):
        return np.zeros(len(values), bool)
    adds_up = np.zeros(len(values), bool)
    adds_up[labelled] = _add_up(values, labelled)
    closing = np.zeros(len(values), bool)
    closing[ordinary[-1] + np.flatnonzero(labelled[ordinary[-1] :])[-MOST_CLOSING:]] = True
    inner = labelled & ~closing
    # Inside the table, a label that mostly fails to add up names a kind of claim.
    sure = inner & (adds_up | (sparse & (marks >= LABEL)))
    is_kind = 2 * sure.sum() <= (inner & ~blank).sum() > 0
    drop = sure & (sparse & adds_up if is_kind else True)
    if not is_kind and (doubt := inner & ~sure & ~blank & (marks >= LABEL)).any():
        raise InputError(
            f"{origin.name}: it has subtotals, but {origin.some(doubt, values)} labelled as one is not the "
            "sum of its group. Remove the subtotals."
        )
    stands_out = sparse | (marks == LEADING_LABEL) | (values > values[ordinary].max())
    kept_values = np.where(drop, 0, _finite(values))
    proof = is_sum(values, np.cumsum(kept_values) - kept_values)
    proof |= (marks >= LABEL) & sparse if is_kind else adds_up | ((marks >= LABEL) & stands_out)
    proof |= (marks == MENTION) & (values == len(ordinary)) & (not is_kind)  # a count of the rows
    drop |= closing & np.logical_or.accumulate(closing & proof)
    if not is_kind:
        drop |= inner & blank & (marks == LEADING_LABEL)
    origin.note("total_rows", drop, values)
    origin.note("total_words", labelled & ~drop & ~blank & (closing | adds_up | (marks >= LABEL)), values)
    return drop


def find_totals(values: np.ndarray, cells: np.ndarray, marks: np.ndarray, origin: Origin) -> np.ndarray:
    """The rows to leave out. `values` are what a total would sum, and no row is empty."""
    usual = np.bincount(cells).argmax()
    sparse = cells < usual
    drop = _labelled(values, marks, sparse, origin)
    numbers = np.flatnonzero(~np.isnan(values) & ~drop)
    if not len(numbers):
        return drop
    last = numbers[-1]
    remarks = (marks == PROSE) & np.isnan(values)
    remarks[: last if usual > 1 or drop[last:].any() else None] = False
    origin.note("remark_rows", remarks)
    if not drop[last:].any() and ends_in_sum(values[numbers]):
        drop[last] = sparse[last] or marks[last] >= LABEL or (usual == 1 and len(numbers) > FEWEST_SUMMED)
        code = "sum_left_out" if drop[last] else "sum_kept"
        origin.notes.append(note(code, row=origin.label(int(last)), value=float(values[last])))
    return drop | remarks
