"""Heaps, sums and reversals among amounts."""

from collections.abc import Sequence

import numpy as np

from bayesloss.common.notes import Note
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import Origin, listed, option, show

NEIGHBOURS = 10  # distinct amounts on each side that set the usual number of ties
TIMES_USUAL = 5
FEWEST = 8  # fewer ties than this are chance
NEGLIGIBLE_SHARE = 0.001
COARSE_SHARE = 0.03  # on a coarse grid the neighbours are heaps too, so this share alone makes a heap
MUCH = 0.15
_RARE = 0.01
TOLERANCE = 1e-4  # amounts may be shown with fewer digits than went into their sum
FEWEST_SUMMED = 4  # the sum of fewer amounts may equal another by chance


def find_heaps(amount: np.ndarray, count: np.ndarray) -> dict[float, int]:
    if (count == 1).all():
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


def is_sum(value: np.ndarray, total: np.ndarray | float) -> np.ndarray:
    return (np.abs(value - total) <= TOLERANCE * np.abs(total)) & (total != 0)


@np.errstate(over="ignore", invalid="ignore")
def ends_in_sum(values: np.ndarray) -> bool:
    return len(values) > 2 and bool(is_sum(values[-1], values[:-1].sum(where=np.isfinite(values[:-1]))))


def _unit(values: np.ndarray) -> float:
    """The power of ten to which all are rounded, or 0."""
    values = values[np.isfinite(values)]
    for digits in range(-6, 4):
        if all((np.round(part, digits) == part).all() for part in (values[:100], values)):
            return 10.0**-digits
    return 0.0


def are_fine(values: np.ndarray) -> np.ndarray:
    """Which have enough digits that to equal a sum is no matter of chance, as 7,000 is among thousands."""
    return values >= _unit(values) / _RARE


def ends_in_total(values: np.ndarray) -> bool:
    """Whether the last is the sum of the others, as nearly as their rounding allows and chance does not."""
    if len(values) <= FEWEST_SUMMED or not ends_in_sum(values) or not are_fine(values)[-1]:
        return False
    miss = abs(values[-1] - values[:-1].sum(where=np.isfinite(values[:-1])))
    return bool(miss <= _unit(values) * np.sqrt(len(values)) + 1e-9 * values[-1])


def refuse_sums(rows: np.ndarray, values: np.ndarray, origin: Origin) -> None:
    advice = f"Remove it if it is a total, or give {option('trust_rows')} if it is a claim."
    origin.refuse(rows, "the amount is the sum of those above it in {rows}. " + advice, values=values)


def check_reversals(values: np.ndarray, origin: Origin) -> None:
    """Refuse negative amounts that mirror positive ones, if most do and that is no matter of chance."""
    if not (negative := values < 0).any():
        return
    from scipy.special import bdtrc

    sizes, ties = np.unique(values[values > 0], return_counts=True)
    mirrored = negative & np.isin(-values, sizes)
    found, tried = int(mirrored.sum()), int(negative.sum())
    chance = ties[ties > 1].sum() / max(int(ties.sum()), 1)  # that any amount has a twin
    if 2 * found >= tried and bdtrc(found - 1, tried, chance) < _RARE:
        raise origin.error(
            f"negative amounts reverse other rows, in {origin.some(mirrored, values)}, and leaving them out "
            "would keep what they cancel. Add up each claim's rows with --id COLUMN --repeats sum (id= and "
            f"repeats= of read_claims), or give {option('trust_rows')} if they only match by chance.",
            "amount",
        )


def find_summary(tables: Sequence[np.ndarray]) -> int | None:
    """The table whose amounts add up to those of all the others; of two, the shorter."""
    sums = np.array([values.sum(where=np.isfinite(values)) for values in tables])
    sizes = np.array([len(values) for values in tables])
    found = np.flatnonzero(is_sum(sums, sums.sum() - sums) & (sizes.sum() - sizes > FEWEST_SUMMED))
    return int(found[sizes[found].argmin()]) if len(found) else None
