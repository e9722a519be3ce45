"""Heaps and sums among amounts. The currency unit cannot matter to either."""

from collections.abc import Sequence

import numpy as np

from bayesloss.claims.origin import listed, show
from bayesloss.common.notes import Note, note

NEIGHBOURS = 10  # distinct amounts on each side that set the usual number of ties
TIMES_USUAL = 5
FEWEST = 8  # fewer ties than this are chance
NEGLIGIBLE_SHARE = 0.001
COARSE_SHARE = 0.03  # on a coarse grid the neighbours are heaps too, so this share alone makes a heap
MUCH = 0.15
TOLERANCE = 1e-4  # amounts may be shown with fewer digits than went into their sum
FEWEST_SUMMED = 4  # the sum of fewer amounts may equal another by chance


def find_heaps(amount: np.ndarray, count: np.ndarray) -> dict[float, int]:
    if (count == 1).all():
        amount = np.sort(amount)
        if not (amount[FEWEST - 1 :] == amount[: max(len(amount) - FEWEST + 1, 0)]).any():
            return {}
        values, ties = np.unique(amount, return_counts=True)
    else:
        values, inverse = np.unique(amount, return_inverse=True)
        ties = np.bincount(inverse, count).astype(np.intp)
    total = ties.sum()
    heaps = {}
    for i in np.flatnonzero(ties >= max(FEWEST, NEGLIGIBLE_SHARE * total)).tolist():
        around = np.r_[ties[max(i - NEIGHBOURS, 0) : i], ties[i + 1 : i + 1 + NEIGHBOURS]]
        if ties[i] >= COARSE_SHARE * total or ties[i] >= TIMES_USUAL * np.median(around):
            heaps[float(values[i])] = int(ties[i])
    return dict(sorted(heaps.items(), key=lambda heap: -heap[1]))


def heap_notes(heaps: dict[float, int], n: int) -> list[Note]:
    if (share := sum(heaps.values()) / n) < MUCH:
        return []
    fullest = listed([f"{ties:,} at {show(amount)}" for amount, ties in heaps.items()], 4)
    return [note("heaps", share=share, count=len(heaps), several=len(heaps) > 1, fullest=fullest)]


def is_sum(value: np.ndarray, total: np.ndarray) -> np.ndarray:
    return (np.abs(value - total) <= TOLERANCE * np.abs(total)) & (total != 0)


@np.errstate(over="ignore", invalid="ignore")
def ends_in_sum(values: np.ndarray) -> bool:
    return len(values) > 2 and bool(is_sum(values[-1], values[:-1].sum(where=np.isfinite(values[:-1]))))


def find_summary(tables: Sequence[np.ndarray]) -> int | None:
    """The table whose amounts add up to those of all the others; of two, the shorter."""
    sums = np.array([values.sum(where=np.isfinite(values)) for values in tables])
    sizes = np.array([len(values) for values in tables])
    found = np.flatnonzero(is_sum(sums, sums.sum() - sums) & (sizes.sum() - sizes > FEWEST_SUMMED))
    return int(found[sizes[found].argmin()]) if len(found) else None
