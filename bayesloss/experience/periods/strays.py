"""Dates that are no part of the record: a program's word for "unknown", or a slip of the hand."""

import numpy as np

# The day zero, or the last day, of spreadsheets, databases and languages.
_ZEROS = ["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1960-01-01"]
_ENDS = ["2099-12-31", "2999-12-31", "9999-01-01", "9999-12-31"]
PLACEHOLDERS = np.array([*_ZEROS, "1969-12-31", "1970-01-01", *_ENDS], "M8[D]")
_YEAR = 366
_SHORTEST_GAP = 90  # In days.
_CHANCE = 1e-4


def _is_apart(gap: int, side: np.ndarray, days: np.ndarray, claims: np.ndarray) -> bool:
    """Whether the claims on one ``side`` of a gap are too few and too far to belong with the others.

    The others' span and pace come from their middle half, which strays at the far end do not reach, and no
    day counts for more claims than the usual day, so that a catastrophe does not set the pace.
    """
    low, high = np.quantile(days, [0.25, 0.75], method="nearest")
    span, usual = max(2 * (high - low), _YEAR), np.diff(days[(days >= low) & (days <= high)]).max(initial=0)
    empty, number = gap - usual, np.minimum(claims, np.median(claims)).sum()
    if empty < max(usual / 2, span / 20, _SHORTEST_GAP):
        return False
    is_unlikely = len(days) * (1 + empty / span) ** -number < _CHANCE
    return is_unlikely and (side.sum() < 0.1 * number * empty / span or empty > 2 * span)


def _body(days: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """The days that are left when every stray end is cut off."""
    gaps = np.diff(days)
    for i in np.argsort(-gaps)[: np.sum(gaps > _SHORTEST_GAP)]:
        side, rest = sorted((slice(i + 1), slice(i + 1, None)), key=lambda s: (len(days[s]), claims[s].sum()))
        if _is_apart(gaps[i], claims[side], days[rest], claims[rest]):
            return _body(days[rest], claims[rest])
    return days


def strays(days: np.ndarray, claims: np.ndarray, is_vouched: bool) -> np.ndarray:
    """Those of these distinct, rising days that are placeholders or lie far from the rest.

    Where the user has vouched for the period, only a heap on a placeholder is still a stray.
    """
    is_placeholder, numbers = np.isin(days, PLACEHOLDERS), days.astype(int)
    if is_placeholder.all():
        return days[:0] if is_vouched else days
    is_stray = is_placeholder & (claims > max(3 * claims[~is_placeholder].max(), 4))
    if not is_vouched:
        body = _body(numbers[~is_placeholder], claims[~is_placeholder])
        is_stray |= is_placeholder & ((numbers < body[0] - _YEAR) | (numbers > body[-1] + _YEAR))
        is_stray |= ~np.isin(numbers, _body(numbers[~is_stray], claims[~is_stray]))
    return days[is_stray]
