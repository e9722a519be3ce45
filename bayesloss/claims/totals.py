"""Rows that are no claims: totals, subtotals and closing remarks.

A label alone proves nothing, since "Total loss" is also a kind of claim. So the arithmetic, the place and
the blank cells of a row count too, and every decision goes into the notes.
"""

import numpy as np

from bayesloss.claims.body import LABEL, LEADING_LABEL, MENTION, PROSE
from bayesloss.claims.origin import Origin
from bayesloss.common.errors import InputError

TOLERANCE = 1e-4  # amounts may be shown with fewer digits than went into their sum
MOST_CLOSING = 6
FEWEST_SUMMED = 4  # the sum of fewer amounts may equal another by chance


def _equal(value: np.ndarray, total: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
    return (np.abs(value - total) <= tolerance * np.abs(total)) & (total != 0)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)


def ends_in_sum(values: np.ndarray) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return len(values) > 2 and bool(_equal(values[-1], _finite(values[:-1]).sum()))


def _add_up(values: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Whether each labelled row is the sum of its group, of several groups, or of all the other rows."""
    rows = np.flatnonzero(labelled)
    sums = np.cumsum(np.where(labelled, 0, _finite(values)))
    above, value = sums[rows], values[rows]
    found = _equal(value, np.diff(above, prepend=0)) | _equal(value, np.diff(above, append=sums[-1]))
    nested = np.r_[0, above][
        np.searchsorted(above, above - value * (1 + TOLERANCE)).clip(0, len(rows) - 1) + 1
    ]
    follows = np.diff(rows, prepend=-2) == 1
    return found | _equal(value, above) | _equal(value, sums[-1]) | (follows & _equal(value, above - nested))


def _labelled(
    values: np.ndarray, marks: np.ndarray, sparse: np.ndarray, origin: Origin, notes: list[str]
) -> np.ndarray:
    labelled, blank = marks >= MENTION, np.isnan(values)
    ordinary = np.flatnonzero(~labelled & ~blank)
    if not labelled.any() or not len(ordinary):
        return np.zeros(len(values), bool)
    adds_up = np.zeros(len(values), bool)
    with np.errstate(over="ignore", invalid="ignore"):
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
    proof = _equal(values, np.cumsum(kept_values) - kept_values)
    proof |= (marks >= LABEL) & sparse if is_kind else adds_up | ((marks >= LABEL) & stands_out)
    proof |= (marks == MENTION) & (values == len(ordinary)) & (not is_kind)  # a count of the rows
    drop |= closing & np.logical_or.accumulate(closing & proof)
    if not is_kind:
        drop |= inner & blank & (marks == LEADING_LABEL)
    if drop.any():
        notes.append(f"Left out as a total, not a claim: {origin.some(drop, values)}.")
    if (kept := labelled & ~drop & ~blank & (closing | adds_up | (marks >= LABEL))).any():
        notes.append(
            f"Read as claims, although a word in them suggests a total: {origin.some(kept, values)}."
        )
    return drop


def find_totals(
    values: np.ndarray, cells: np.ndarray, marks: np.ndarray, origin: Origin, notes: list[str]
) -> np.ndarray:
    """The rows to leave out. `values` are what a total would sum, and no row is empty."""
    usual = np.bincount(cells).argmax()
    sparse = cells < usual
    drop = _labelled(values, marks, sparse, origin, notes)
    numbers = np.flatnonzero(~np.isnan(values) & ~drop)
    if not len(numbers):
        return drop
    last = numbers[-1]
    remarks = (marks == PROSE) & np.isnan(values)
    remarks[: last if usual > 1 or drop[last:].any() else None] = False
    if remarks.any():
        notes.append(f"Left out as remarks below the claims: {origin.some(remarks)}.")
    if not drop[last:].any() and ends_in_sum(values[numbers]):
        row = f"row {origin.label(int(last))} ({values[last]:.12g})"
        if sparse[last] or marks[last] >= LABEL or (usual == 1 and len(numbers) > FEWEST_SUMMED):
            notes.append(f"Left out as a total, not a claim: {row}, the sum of the rows above it.")
            drop[last] = True
        else:
            notes.append(f"Read as a claim, although it is the sum of the rows above it: {row}.")
    return drop | remarks
