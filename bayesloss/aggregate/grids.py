"""Two ways from a payment to its Laplace transform, and back from the transform of a total to probabilities.

Both give probabilities only up to ``top``. The transforms are taken off the imaginary axis (exponential
tilting), which damps by exp(-TILT) whatever would wrap round from beyond the period, however heavy the tail.
"""

import numpy as np
from scipy import fft

from bayesloss.aggregate.payments import PARABOLAS, Cells
from bayesloss.engine.transforms import power_deficits, rises

TILT = 18.0
REACH = 1.25  # Payments are capped at this multiple of the top, which changes no probability below the top.


def mean_survival(cells: Cells, step: float) -> np.ndarray:
    """The mean of the survival function over each step: that of a payment moved to the lattice."""
    edges = step * np.arange(int(cells.widths.sum() / step) + 2)
    cell = np.searchsorted(cells.starts, edges, "right") - 1
    t = np.minimum((edges - cells.starts[cell]) / cells.widths[cell], 1.0)
    integrals = PARABOLAS @ np.array([t, t**2 / 2, t**3 / 3]) * cells.widths[cell]
    areas = cells.heights[:, 2] * cells.widths
    before, heights = np.cumsum(areas, axis=1) - areas, np.ascontiguousarray(cells.heights)
    return rises(before / step, heights, cell, integrals / step)


class Lattice:
    """For few claims, whose total has atoms and kinks. A payment is spread over two points, by its mean."""

    def __init__(self, top: float, size: int, atom: float = np.inf) -> None:
        self.size, self.step, self.reach = size, 2 * top / size, REACH * top
        if self.step <= atom < self.reach:
            self.step = atom / (atom // self.step)
        self.s = (TILT + 2j * np.pi * np.arange(size // 2 + 1)) / (size * self.step)
        self.points = self.step * np.arange(int(top / self.step) + 2)
        self._damping = np.exp(-TILT * np.arange(size) / size)

    def deficit(self, cells: Cells) -> np.ndarray:
        """One less the transform, for each draw."""
        if not len(cells.widths):
            return np.zeros((len(cells.heights), len(self.s)), complex)
        survival = mean_survival(cells, self.step)
        survival *= self._damping[: survival.shape[1]]
        deficit = fft.rfft(survival, self.size)
        deficit *= -np.expm1(-self.s * self.step)
        return deficit

    def masses(self, transform: np.ndarray) -> np.ndarray:
        return (fft.irfft(transform, self.size) / self._damping)[..., : len(self.points)]

    def dual(self, values: np.ndarray) -> np.ndarray:
        """The weights that turn a ``two_sided`` transform into the sum of these values times its masses."""
        spread = values / self._damping[: len(self.points)]
        return _both_sides(fft.ifft(spread, self.size), len(self.s))


class Spectrum:
    """For many claims, which no lattice under their total could resolve. The cells are transformed exactly.

    The total is smoothed, over about top / size, by a kernel whose first three moments are zero.
    """

    def __init__(self, top: float, size: int, points: int) -> None:
        period, self._size, self.reach = 2.25 * top, points, REACH * top
        self.step = period / points
        self.s = (TILT + 2j * np.pi * np.arange(size)) / period
        below = min(24 * points // size, points // 2)  # The kernel reaches below zero.
        self._index = np.arange(-below, int(top / self.step) + 2)
        self.points = self.step * self._index
        self._kernel = np.exp(-36 * (self.s / self.s[-1].imag) ** 4)

    def deficit(self, cells: Cells) -> np.ndarray:
        powers = power_deficits(cells.starts, cells.widths, self.s[0].real, self.s.imag.copy())
        severities = PARABOLAS @ powers.reshape(3, -1)
        heights = cells.heights.reshape(len(cells.heights), -1)
        return (heights @ severities.reshape(-1, 2 * len(self.s))).view(complex)

    def masses(self, transform: np.ndarray) -> np.ndarray:
        tilted = fft.irfft(transform * self._kernel, self._size)
        return tilted[..., self._index] * np.exp(TILT * self._index / self._size)

    def dual(self, values: np.ndarray) -> np.ndarray:
        """As a lattice's."""
        spread = np.zeros((*values.shape[:-1], self._size), complex)
        spread[..., self._index] = values * np.exp(TILT * self._index / self._size)
        return _both_sides(fft.ifft(spread), len(self.s)) * two_sided(self._kernel)


def two_sided(transform: np.ndarray) -> np.ndarray:
    """A real function's transform at a grid's ``s``, and then at the conjugates of all but the first."""
    return np.concatenate([transform, transform[..., 1:].conj()], axis=-1)


def _both_sides(inverse: np.ndarray, size: int) -> np.ndarray:
    """An inverse FFT in that order. A middle frequency is on both sides, so each takes half."""
    if inverse.shape[-1] == 2 * (size - 1):
        inverse[..., size - 1] /= 2
    return np.concatenate([inverse[..., :size], inverse[..., :-size:-1]], axis=-1)


type Grid = Lattice | Spectrum


def certain(grid: Grid, amount: float) -> np.ndarray:
    """The deficit of a payment that is always this amount."""
    return grid.deficit(Cells(np.array([min(amount, grid.reach)]), np.ones((1, 3, 1))))[0]
