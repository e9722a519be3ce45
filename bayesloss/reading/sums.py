"""Totals that have no label, found by their arithmetic and by how they differ from the claims."""

from typing import NamedTuple

import numpy as np

from bayesloss.experience.claims.patterns import FEWEST_SUMMED, is_sum
from bayesloss.experience.columns.origin import Origin

GAP, HEADER = 1, 2  # what stands just above a row
FEW = 20  # among more rows than this, one may add up by chance
MOST_TRIED = 100_000  # where more rows look like totals, that is how the claims look


def usual_cells(cells: np.ndarray, values: np.ndarray) -> int:
    """How many cells a claim fills, judged by the rows that hold a number."""
    rows = np.bincount(cells[~np.isnan(values)], minlength=1)
    return len(rows) - 1 - int(rows[::-1].argmax())


def finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)


class _Position(NamedTuple):
    """A place among the rows, by the sum and the number of the claims above it."""

    total: float = 0.0
    claims: int = 0


@np.errstate(over="ignore", invalid="ignore")
def _spans(values: np.ndarray, tried: np.ndarray, breaks: np.ndarray, lone: np.ndarray) -> np.ndarray:
    """How many claims each tried row adds up: those since the last total, gap or header, or since the top.

    Only a row that is `lone` may total one claim, and only a row below a total several groups.
    """
    spans = np.zeros(len(values), np.int32)
    if not tried.any():
        return spans
    rows = np.flatnonzero(tried | (breaks > 0))
    sums = np.r_[0, np.cumsum(finite(values))][rows].tolist()
    counts = np.r_[0, np.cumsum(np.isfinite(values))][rows].tolist()
    starts, latest = [_Position()], dict.fromkeys(("top", "total", GAP, HEADER), _Position())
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
            spans[row], latest["total"] = span, here
            taken, totals = taken + values[row], totals + 1
            starts.append(here)
        elif lone[row]:  # perhaps a total that is out of date, which must not hide the next one
            latest["miss"] = _Position(here.total + values[row], here.claims + 1)
    return spans


def _mostly(adds_up: np.ndarray, rows: np.ndarray) -> bool:
    """Where most rows of one look add up, chance is ruled out."""
    return bool((adds_up & rows).sum() > max(rows.sum() / 2, 1))


def _spans_by_look(
    values: np.ndarray,
    looks: list[np.ndarray],
    others: list[np.ndarray],
    breaks: np.ndarray,
    lone: np.ndarray,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """As `_spans`, for the `others` and for the looks that may be those of totals; and those looks."""

    def spans_of(groups: list[np.ndarray]) -> np.ndarray:
        tried = [rows for rows in groups if rows.sum() <= MOST_TRIED]
        return _spans(values, np.any([np.zeros_like(lone), *tried], axis=0), breaks, lone)

    spans = spans_of(looks + others)
    likely = [look for look in looks if look.sum() <= FEW or _mostly(spans > 0, look)]
    # A claim that was taken for a total would spoil the sums below it.
    return spans if len(likely) == len(looks) else spans_of(likely + others), likely


def find_sums(
    values: np.ndarray, cells: np.ndarray, labelled: np.ndarray, breaks: np.ndarray, origin: Origin
) -> tuple[np.ndarray, np.ndarray]:
    """The totals that have no label; and how many rows each row adds up, as some do by chance."""
    # A total fills fewer cells than a claim, or ends a group. Rows that fill as many cells have one look.
    usual, has_number = usual_cells(cells, values), np.isfinite(values)
    unlabelled = has_number & ~labelled
    sparse = unlabelled & (cells < usual)
    bare = sparse & (cells == 1) & (usual > 2)
    last = unlabelled & np.r_[breaks[1:] > 0, True]
    above_grand_total = unlabelled & np.r_[last[1:] & (values[1:] >= values[:-1]), False]
    ends = last | above_grand_total
    looks = [sparse & (cells == number) for number in np.unique(cells[sparse])]
    spans, looks = _spans_by_look(values, looks, [ends, labelled & has_number], breaks, sparse | labelled)
    adds_up = (spans > 0) & unlabelled
    full_claims = values[unlabelled & ~sparse]

    # By its place. In a lone column there is nothing else to go by.
    totals = np.zeros(len(values), bool)
    if usual == 1 and last.sum() <= FEW:
        totals |= adds_up & ends & (spans >= FEWEST_SUMMED)
    if _mostly(adds_up, last) and (spans[last] > 2).any():
        totals |= adds_up & ends

    # A bare number that ends a group and exceeds every claim is suspect, unless claims are bare too.
    claims_are_bare = (bare & ~adds_up & ~last).any()
    suspects = bare & last & (values > full_claims.max(initial=0)) & ~claims_are_bare

    # By its look. Where that is the look of subtotals, a row that has it and does not add up is suspect.
    last_group_has_total = (sparse | labelled)[has_number][-1:].any()
    for look in looks:
        totals |= look & (spans > 1) & (ends | bare)
        is_proven = (last_group_has_total and (spans[look] > 1).any()) or (spans[look] > 2).sum() > 1
        if is_proven and _mostly(adds_up, look):
            totals |= look & adds_up
            suspects |= look & (values > full_claims.min())

    suspects &= ~totals
    if suspects.any():
        raise origin.error(
            f"{origin.some(suspects, values)} looks like a total, but is not the sum of the rows above it. "
            "Remove it, or fill in its other cells if it is a claim."
        )
    return totals, spans
