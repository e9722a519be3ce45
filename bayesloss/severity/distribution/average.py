"""A weighted average of distributions: the predictive distribution over models and their posterior draws."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from bayesloss.common.types import Floats, Numbers, Seed
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.distribution.risk import Severity

_CELLS = 1 << 21  # Draws times arguments, in memory at once.


def _log_sums(logs: Floats) -> Floats:
    """``logsumexp`` of each row. SciPy's own takes as long as the terms do."""
    largest = np.nan_to_num(logs.max(axis=1), posinf=0.0, neginf=0.0)
    with np.errstate(all="ignore"):
        return largest + np.log(np.exp(logs - largest[:, None]).sum(axis=1))


def _first_reaching(rising: Callable[[float], float], near: float, atoms: Sequence[Floats]) -> float:
    """The least y at which a function is zero or more. It may jump anywhere, and is known to at the atoms."""
    from scipy.optimize import brentq  # Slow to import.

    known: dict[float, float] = {}

    def miss(y: float) -> float:
        if y not in known:
            known[y] = rising(y)
        return known[y]

    step = -0.1 if miss(near) >= 0 else 0.1
    while miss(near + step) >= 0 if step < 0 else miss(near + step) < 0:  # Until a step passes the root.
        near, step = near + step, 2 * step
        if math.isinf(near):
            return near
    low, high = sorted((near, near + step))

    # Brent's method would need forty steps to close in on a jump.
    inside = np.unique(np.concatenate([each[(low < each) & (each <= high)] for each in atoms])).tolist()
    place = bisect_left(inside, 0.0, key=miss)
    low = inside[place - 1] if place else low
    if place < len(inside) and miss(high := inside[place] - 2 * NEAR) < 0:
        return inside[place]
    brentq(miss, low, high, xtol=1e-12)
    # Of the last bracket's two ends, only the upper one lies beyond a jump.
    return min(y for y, value in known.items() if value >= 0)


class Mixed:
    """The law of the log amount under an average."""

    def __init__(self, parts: Sequence[Distribution], weights: Floats, zero_mass: float) -> None:
        self.parts, self.weights, self.zero_mass = parts, weights, zero_mass

    def _mixed(self, method: str, *arguments: Numbers) -> Floats:
        arrays = np.broadcast_arrays(*arguments)
        columns = [array.reshape(-1, 1) for array in arrays]
        total = np.full(arrays[0].size, -np.inf)
        for part, weight in zip(self.parts, self.weights, strict=True):
            draws = math.prod(part.shape)
            rows = max(_CELLS // draws, 1)
            for start in range(0, len(total), rows):
                chunk = slice(start, start + rows)
                logs = _log_sums(getattr(part.logs, method)(*(column[chunk] for column in columns)))
                total[chunk] = np.logaddexp(total[chunk], logs + np.log(weight / draws))
        return total.reshape(arrays[0].shape)[()]

    def log_density(self, y: Numbers) -> Floats:
        return self._mixed("log_density", y)

    def log_density_at_zero(self) -> Floats:
        limits = [np.ravel(part.logs.log_density_at_zero()) for part in self.parts]
        return logsumexp([logsumexp(limit) - np.log(limit.size) for limit in limits] + np.log(self.weights))

    def log_probability(self, lower: Numbers, upper: Numbers) -> Floats:
        return self._mixed("log_probability", lower, upper)

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Floats:
        return self._mixed("log_moment", order, lower, upper)

    def quantile(self, log_below: Numbers, log_above: Numbers) -> Floats:
        return np.vectorize(self._solve, otypes=[float])(log_below, log_above)[()]

    def _solve(self, log_below: float, log_above: float) -> float:
        if np.isnan(log_below) or np.isnan(log_above):
            return np.nan
        if log_above == -np.inf:
            return np.inf
        if self.zero_mass and np.exp(log_below) <= self.zero_mass:
            return -np.inf
        if log_below == -np.inf:
            return min(np.min(part.logs.quantile(-np.inf, 0.0)) for part in self.parts)

        def miss(y: float) -> float:
            if log_below < log_above and not self.zero_mass:
                return max(float(self.log_probability(-np.inf, y)) - log_below, -1e3)
            return min(log_above - float(self.log_probability(y, np.inf)), 1e3)

        heaviest = self.parts[int(np.argmax(self.weights))]
        some = heaviest[:: max(heaviest.shape[0] // 15, 1)] if heaviest.shape else heaviest
        near = float(np.median(some.nonzero.logs.quantile(log_below, log_above)))
        return _first_reaching(miss, near, [part.logs.atoms() for part in self.parts])


class Average(Severity):
    """The predictive distribution of one claim: an average over models and their posterior draws.

    It is what a study or a posterior gives as ``predictive``. It has SciPy's methods and the risk measures,
    as a ``Distribution`` has. Its tail is as heavy as that of its heaviest draw.

    Parameters
    ----------
    parts
        For each model, one distribution or a vector of equally likely draws, or draws by chain.
    weights
        Each model's. They are scaled to add up to one.

    Examples
    --------
    >>> import bayesloss as bl
    >>> parts = [bl.distribution("exponential", 100), bl.distribution("exponential", 500)]
    >>> round(float(bl.Average(parts, [3, 1]).mean()))
    200
    """

    def __init__(self, parts: Sequence[Distribution], weights: Sequence[float] | Floats) -> None:
        kept = [(part, weight) for part, weight in zip(parts, weights, strict=True) if weight > 0]
        # Labelled draws are known by their method, so that xarray need not be imported.
        self.parts = [part.pooled() if hasattr(part, "pooled") else part for part, _ in kept]
        self.weights = np.array([weight for _, weight in kept]) / sum(weight for _, weight in kept)

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def tail_index(self) -> float:
        return min(float(np.min(part.tail_index)) for part in self.parts)

    @property
    def logs(self) -> Mixed:
        return Mixed(self.parts, self.weights, self.zero_mass)

    @property
    def zero_mass(self) -> float:
        return float(self.weights @ [np.mean(part.zero_mass) for part in self.parts])

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Independent claims, each from a model and a draw of its own, unlike the claims of one period.

        Parameters
        ----------
        size
            The shape of the result. By default, one claim.
        random_state
            A seed or a NumPy generator.

        Returns
        -------
        float or ndarray
        """
        generator = np.random.default_rng(random_state)
        chosen = np.asarray(generator.choice(len(self.parts), size=size, p=self.weights))
        result = np.empty(chosen.shape)
        for i, part in enumerate(self.parts):
            count = int(np.sum(chosen == i))
            drawn = part[generator.integers(part.shape[0], size=count)] if part.shape else part
            result[chosen == i] = drawn.rvs(count, generator)
        return result[()]
