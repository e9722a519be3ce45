"""Amounts on which claims pile up. Only ranks and counts are used, so the currency unit cannot matter."""

import numpy as np

from bayesloss.claims.origin import show

NEIGHBOURS = 10  # distinct amounts on each side that set the usual number of ties
TIMES_USUAL = 5
FEWEST = 8  # fewer ties than this are chance
NEGLIGIBLE_SHARE = 0.001
COARSE_SHARE = 0.03  # on a coarse grid the neighbours are heaps too, so this share alone makes a heap
MUCH = 0.15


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


def heap_notes(heaps: dict[float, int], n: int) -> tuple[str, ...]:
    share = sum(heaps.values()) / n
    if share < MUCH:
        return ()
    largest = ", ".join(f"{ties:,} at {show(amount)}" for amount, ties in list(heaps.items())[:4])
    return (
        f"{share:.0%} of the claims are heaped on {len(heaps)} amount{'s' * (len(heaps) > 1)} "
        f"({largest}{', ...' * (len(heaps) > 4)}), which no continuous model describes. If the amounts "
        "are rounded, give the unit with --rounding (rounding= in Python) to fit them as intervals.",
    )
