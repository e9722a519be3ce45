"""Pareto-smoothed leave-one-out (Vehtari, Gelman and Gabry, 2017), a block of claims at a time.

ArviZ needs the whole matrix of draws by claims, and smooths it claim by claim in Python. This gives the same
numbers, for independent draws, in fixed memory.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.pointwise import LogLikelihood, Terms, spread_over
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.regression.problem import ShiftedLikelihood

_CELLS = 1 << 18
MOST_ROWS = 8000
HIGH_K = 0.7  # The Pareto k above which a score is unreliable.
_ANCHORS, _PROBES = 48, 32  # Claims of each of three sorts, and draws.


class Loo(NamedTuple):
    """For each different claim: its expected log density, its Pareto k, and how many there are."""

    pointwise: np.ndarray
    pareto_k: np.ndarray
    counts: np.ndarray

    @property
    def elpd(self) -> float:
        """The expected log predictive density of all the claims."""
        return float(self.counts @ self.pointwise)

    @property
    def se(self) -> float:
        """The standard error of ``elpd``."""
        n = self.counts.sum()
        return float(np.sqrt(n / (n - 1) * self.counts @ (self.pointwise - self.elpd / n) ** 2))

    def raised(self, total: float) -> "Loo":
        """With so much added to ``elpd``, evenly.

        :meta private:
        """
        return self._replace(pointwise=self.pointwise + total / self.counts.sum())


def _fit_pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and scale of each sorted row, by Zhang and Stephens (2009); the shape is drawn to 1/2."""
    size = excess.shape[1]
    points = 30 + int(np.sqrt(size))
    quartile = excess[:, int(size / 4 - 0.5), None]
    grid = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.column_stack([np.log1p(-rate[:, None] * excess).mean(axis=1) for rate in grid.T])
    rate = np.sum(grid * softmax(size * (np.log(-grid / shapes) - shapes - 1), axis=1), axis=1)
    shape = np.log1p(-rate[:, None] * excess).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / rate


@np.errstate(all="ignore")
def smoothed(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's leave-one-out log density and Pareto k, from its log likelihood under the draws."""
    draws = logs.shape[1]
    size = int(3 * np.sqrt(draws) if draws > 225 else draws / 5)
    lowest = logs.min(axis=1)
    ratios = np.partition(np.exp(lowest[:, None] - logs), draws - size - 1, axis=1)
    cutoff, tail = ratios[:, -size - 1, None], np.sort(ratios[:, -size:], axis=1)
    shape, scale = _fit_pareto(tail - cutoff)
    quantiles = np.expm1(-shape[:, None] * np.log1p(-(np.arange(size) + 0.5) / size)) / shape[:, None]
    fitted = np.minimum(cutoff + scale[:, None] * quantiles, 1.0)
    fitted = np.where(np.isfinite(shape)[:, None], fitted, tail)
    weighted = draws - size + np.where(tail > 0, fitted / tail, 1.0).sum(axis=1)
    total = ratios[:, :-size].sum(axis=1) + fitted.sum(axis=1)
    # A tail that cannot be fitted is all ties, which is harmless, or one draw alone, which is hopeless.
    unfitted = np.where(cutoff[:, 0] > 0.01, 0, np.inf)
    return lowest + np.log(weighted / total), np.where(np.isfinite(shape), shape, unfitted)


def leave_one_out(log_likelihood: LogLikelihood | ShiftedLikelihood, terms: Any) -> tuple[Loo, np.ndarray]:
    """Also the posterior mean of each term's log likelihood."""
    rows = max(_CELLS // log_likelihood.draws, 1)
    blocks = []
    for start in range(0, len(terms.count), rows):
        logs = log_likelihood(terms.take(slice(start, start + rows)))
        blocks.append([*smoothed(logs), logs.mean(axis=1)])
    pointwise, pareto_k, means = np.hstack(blocks)
    return Loo(pointwise, pareto_k, terms.count), means


def some_rows(claims: Claims) -> tuple[np.ndarray, Floats]:
    """The rows to score, and how many claims each stands for: of a large book, the extremes and a sample."""
    if len(claims.count) <= MOST_ROWS:
        return np.arange(len(claims.count)), claims.count
    order = np.argsort(claims.amount, kind="stable")
    picked, counts = spread_over(claims.count[order], MOST_ROWS // 2)
    return order[picked], counts


def loo_of_rows(problem: FittingProblem, x: Floats) -> Loo:
    """Claim by claim, where ``terms`` would merge those of a tail model's head."""
    rows, counts = some_rows(problem.observed)
    blocks = np.array_split(rows, 1 + len(rows) * len(x) // (16 * _CELLS))
    pointwise, pareto_k = np.hstack([smoothed(problem.log_likelihoods(x, block)) for block in blocks])
    return Loo(pointwise, pareto_k, counts)


def interpolated(draws: Distribution, terms: Terms) -> tuple[Loo, np.ndarray]:
    """Nearly the same, from all draws at some of the claims and a few draws at all of them.

    What the few draws miss is small, and smooth in the amount. The chosen claims are spread evenly in rank,
    and in the log amount, and are those on which the draws differ most.
    """
    y, is_point = terms.lower, terms.lower == terms.upper
    points = np.flatnonzero(is_point)
    if len(points) < 4 * _ANCHORS or len(np.unique(terms.floor[points])) > 1:
        return leave_one_out(LogLikelihood(draws), terms)
    probes = LogLikelihood(draws[:: max(draws.shape[0] // _PROBES, 1)])(terms)
    if not np.isfinite(probes).all():
        return leave_one_out(LogLikelihood(draws), terms)
    by_rank = np.linspace(0, len(points) - 1, _ANCHORS).astype(int)
    by_amount = np.searchsorted(y[points], np.linspace(y[points[0]], y[points[-1]], _ANCHORS))
    by_doubt = np.argsort(probes[points].var(axis=1))[-_ANCHORS:]
    anchors = points[np.unique(np.r_[by_rank, by_amount, by_doubt])]
    chosen = np.r_[anchors, np.flatnonzero(~is_point)]
    loo, means = leave_one_out(LogLikelihood(draws), terms.take(chosen))

    def filled(values: np.ndarray, base: np.ndarray) -> np.ndarray:
        result = base + np.interp(y, y[anchors], (values - base[chosen])[: len(anchors)])
        result[chosen] = values
        return result

    rough = probes.mean(axis=1)
    every = Loo(filled(loo.pointwise, rough), filled(loo.pareto_k, np.zeros(len(y))), terms.count)
    return every, filled(means, rough)
