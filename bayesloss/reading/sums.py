"""Totals that have no label, found by their arithmetic and by how they differ from the claims."""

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


@np.errstate(over="ignore", invalid="ignore")
def _spans(values: np.ndarray, tried: np.ndarray, breaks: np.ndarray, lone: np.ndarray) -> np.ndarray:
    """How many claims each tried row adds up: those since the last total, gap or header, or since the top.

    Only a row that is `lone` may total one claim, and only a row below a total several groups.
    """
    spans = np.zeros(len(values), np.int32)
    rows = np.flatnonzero(tried | (breaks > 0))
    if not tried.any():
        return spans
    sums = np.r_[0, np.cumsum(finite(values))][rows].tolist()
    counts = np.r_[0, np.cumsum(np.isfinite(values))][rows].tolist()
    starts, latest = [(0.0, 0)], dict.fromkeys(("top", "total", GAP, HEADER), (0.0, 0))
    taken, totals = 0.0, 0
    for row, above, count in zip(rows.tolist(), sums, counts, strict=True):
        here = (above - taken, count - totals)
        if breaks[row]:
            starts.append(here)
            latest[int(breaks[row])] = here
        if tried[row]:
            nested = starts[-1000:] if totals and here[1] == latest["total"][1] else []
            fits = (here[1] - n for s, n in (*latest.values(), *nested) if is_sum(values[row], here[0] - s))
            if (span := max(fits, default=0)) > 1 or (span and lone[row]):
                spans[row], taken, totals, latest["total"] = span, taken + values[row], totals + 1, here
                starts.append(here)
            elif lone[row]:  # perhaps a total that is out of date, which must not hide the next one
                latest["miss"] = (here[0] + values[row], here[1] + 1)
    return spans


def _mostly(found: np.ndarray, rows: np.ndarray) -> bool:
    """Where most rows of one look add up, chance is ruled out."""
    return bool((found & rows).sum() > max(rows.sum() / 2, 1))


def find_sums(
    values: np.ndarray, cells: np.ndarray, labelled: np.ndarray, breaks: np.ndarray, origin: Origin
) -> tuple[np.ndarray, np.ndarray]:
    """The totals that have no label; and how many rows each row adds up, as some do by chance."""
    usual, plain = usual_cells(cells, values), np.isfinite(values) & ~labelled
    sparse, last = plain & (cells < usual), plain & np.r_[breaks[1:] > 0, True]
    ends = last | (plain & np.r_[last[1:] & (values[1:] >= values[:-1]), False])  # or above a grand total
    bare = sparse & (cells == 1) & (usual > 2)
    looks = [sparse & (cells == number) for number in np.unique(cells[sparse])]

    def spans_of(looks: list[np.ndarray]) -> np.ndarray:
        tried = [rows for rows in (*looks, ends, labelled & np.isfinite(values)) if rows.sum() <= MOST_TRIED]
        return _spans(values, np.any([np.zeros_like(ends), *tried], 0), breaks, sparse | labelled)

    spans = spans_of(looks)
    if len(likely := [rows for rows in looks if rows.sum() <= FEW or _mostly(spans > 0, rows)]) < len(looks):
        spans = spans_of(likely)  # a claim that was taken for a total would spoil the sums below it
    found = (spans > 0) & plain
    drop = found & ends & (spans >= FEWEST_SUMMED) & (usual == 1) & (last.sum() <= FEW)
    doubt = bare & last & (values > values[plain & ~sparse].max(initial=0)) & ~(bare & ~found & ~last).any()
    closed = (sparse | labelled)[np.isfinite(values)][-1:].any()  # the last group has its total too
    for rows in likely:
        drop |= rows & (spans > 1) & (ends | bare)
        if _mostly(found, rows) and ((closed and (spans[rows] > 1).any()) or (spans[rows] > 2).sum() > 1):
            drop |= found & rows
            doubt |= rows & (values > values[plain & ~sparse].min())
    if _mostly(found, last) and (spans[last] > 2).any():
        drop |= found & ends
    if (doubt := doubt & ~drop).any():
        raise origin.error(
            f"{origin.some(doubt, values)} looks like a total, but is not the sum of the rows above it. "
            "Remove it, or fill in its other cells if it is a claim."
        )
    return drop, spans
