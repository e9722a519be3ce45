"""Two ways from a payment to its Laplace transform, and back from the transform of a total to probabilities.

Both give probabilities only up to ``top``. The transforms are taken off the imaginary axis (exponential
tilting), which damps by exp(-TILT) whatever would wrap round from beyond the period, however heavy the tail.
"""

import numpy as np
from scipy import fft

from bayesloss.reserving.payments import PARABOLAS, Cells

TILT = 18.0
REACH = 1.25  # Payments are capped at this multiple of the top, which changes no probability below the top.


def mean_survival(cells: Cells, step: float) -> np.ndarray:
    """The mean of the survival function over each step: that of a payment moved to the lattice."""
    edges = step * np.arange(int(cells.widths.sum() / step) + 2)
    cell = np.searchsorted(cells.starts, edges, "right") - 1
    t = np.minimum((edges - cells.starts[cell]) / cells.widths[cell], 1.0)
    integrals = PARABOLAS @ np.array([t, t**2 / 2, t**3 / 3]) * cells.widths[cell]
    areas = cells.heights[:, 2] * cells.widths
    limited = (np.cumsum(areas, axis=1) - areas)[:, cell]
    for i, integral in enumerate(integrals):
        limited += cells.heights[:, i, cell] * integral
    return np.diff(limited) / step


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
        damped = survival * self._damping[: survival.shape[1]]
        return fft.rfft(damped, self.size) * -np.expm1(-self.s * self.step)

    def masses(self, transform: np.ndarray) -> np.ndarray:
        return (fft.irfft(transform, self.size) / self._damping)[..., : len(self.points)]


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
        z = cells.widths[:, None] * self.s
        scale = z * np.exp(-cells.starts[:, None] * self.s)
        basis = PARABOLAS @ (_power_integrals(z) * scale).view(float).reshape(3, -1)
        heights = cells.heights.reshape(len(cells.heights), -1)
        return (heights @ basis.reshape(-1, 2 * len(self.s))).view(complex)

    def masses(self, transform: np.ndarray) -> np.ndarray:
        tilted = fft.irfft(transform * self._kernel, self._size)
        return tilted[..., self._index] * np.exp(TILT * self._index / self._size)


def _power_integrals(z: np.ndarray) -> np.ndarray:
    """The integrals of exp(-zt) times 1, t and t² over 0 < t < 1, by whichever recurrence is stable."""
    result, decay, small = np.empty((3, *z.shape), complex), np.exp(-z), np.abs(z) < 0.2
    inverse = 1 / np.where(small, 1.0, z)
    result[0] = (1 - decay) * inverse
    for power in (1, 2):
        result[power] = (power * result[power - 1] - decay) * inverse
    z, decay = z[small], decay[small]
    integral = decay / 11
    for power in range(10, 0, -1):
        integral = (z * integral + decay) / power
        if power <= 3:
            result[power - 1][small] = integral
    return result


type Grid = Lattice | Spectrum
