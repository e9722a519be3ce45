"""A total's survival function in a window, and the search for the window that suits a quantile."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

HIGHEST = 1e280  # Amounts above this are beyond the range in which floats can be multiplied and summed.


class Curve(NamedTuple):
    """The chance of exceeding evenly spaced points, and the mean that goes with it: a row for each view."""

    points: np.ndarray
    survival: np.ndarray
    mean: np.ndarray
    resolution: float = 0.0

    @property
    def step(self) -> float:
        return float(self.points[1] - self.points[0])

    @property
    def top(self) -> float:
        return float(self.points[-1])

    def falling(self) -> np.ndarray:
        """The survival function without the ripples that a grid leaves round an atom."""
        return np.maximum.accumulate(self.survival[:, ::-1], axis=1)[:, ::-1]

    def amount(self, index: np.ndarray | int) -> np.ndarray:
        """Infinite beyond the window."""
        return np.r_[np.maximum(self.points, 0.0), np.inf][index]

    def quantile(self, level: float) -> np.ndarray:
        is_known = np.isfinite(self.survival).all(axis=1)
        return np.where(is_known, self.amount(np.sum(self.falling() > 1 - level, axis=1)), np.nan)

    def limited(self, amount: float) -> np.ndarray:
        """E[min(total, amount)]."""
        return self.points[0] + self.survival @ np.clip(amount - self.points, 0.0, self.step)

    def moved_to(self, finer: "Curve") -> np.ndarray:
        """The first row on finer points, by way of its integral, which keeps its limited means."""
        edges, fine_edges = (np.r_[c.points, c.top + c.step] for c in (self, finer))
        integral = edges[0] + self.step * np.r_[0.0, np.cumsum(self.survival[0])]
        beyond = self.survival[0, -1] * np.maximum(fine_edges - edges[-1], 0.0)
        limited = np.interp(fine_edges, edges, integral) + beyond + np.minimum(fine_edges - edges[0], 0.0)
        limited[0] = fine_edges[0]
        return np.diff(limited) / finer.step


def crossing(falling: np.ndarray, shift: Callable[[int], float], chance: float, start: int) -> int:
    """The first index at which a falling curve plus a shift is at most a chance, or else the curve's length.

    The shift is costly and smooth, so it is interpolated between the indices tried. Bisection takes over
    if that is slow.
    """
    low, high, index = 0, len(falling), start
    known: dict[int, float] = {}
    while True:
        known[index] = shift(index)
        low, high = (low, index) if falling[index] + known[index] <= chance else (index + 1, high)
        if low == high:
            return low
        tried = sorted(known)
        guessed = falling[low:high] + np.interp(np.arange(low, high), tried, [known[i] for i in tried])
        index = min(low + int(np.sum(guessed > chance)), high - 1) if len(known) < 8 else (low + high) // 2


def locate(read: Callable[[float], float], start: float, least: float) -> float:
    """An amount whose window resolves a quantile; infinite if there is none among the floats.

    ``read`` gives the quantile in the window of an amount, and infinity if it lies beyond. The strides grow
    until it is bracketed, so a quantile that is off by 100 orders of magnitude takes some twenty windows.
    """
    amount, low, high, stride = max(start, least), 0.0, np.inf, 2.0
    while True:
        found = read(amount)
        if np.isnan(found) or amount / 2 <= found < np.inf or (found < np.inf and amount <= least):
            return amount
        low, high = (amount, high) if found == np.inf else (low, amount)
        if low >= HIGHEST or high < 1.5 * low:
            return high
        if max(low, amount / 50, least) < found < np.inf:
            amount = found
        elif low and high < np.inf:
            amount = low**0.5 * high**0.5
        else:
            amount = min(low * stride, HIGHEST) if low else max(high / 25 / stride, least)
            stride = min(stride * stride, 1e25)
