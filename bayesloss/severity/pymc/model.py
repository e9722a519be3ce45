"""A fit as a PyMC model, built from the pieces that the optimiser and the sampler compile."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.fitting.graphs import tail_belief
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.priors import Priors
from bayesloss.severity.sampling.inference import highest_point
from bayesloss.severity.sampling.priors import on_coordinates

_MOST_REPEATS = 100_000  # If counts stand for more claims than this, a row stays one observation.


def _normal(name: str, mean: float, sd: float, start: float) -> TensorVariable:
    """It starts where it is told to. An ``initval`` would bar ``pm.do`` and every other copy of the model."""
    return pm.CustomDist(
        name,
        mean,
        sd,
        start,
        dist=lambda mean, sd, _, size: pm.Normal.dist(mean, sd, size=size),
        support_point=lambda rv, size, mean, sd, start: pt.full_like(rv, start),
        class_name="Normal",
    )


class _Observed:
    """The claims as one variable. An amount within its row's bounds is known only to lie between them."""

    def __init__(self, claims: Claims, coordinates: Coordinates, unit: float) -> None:
        self.coordinates, self.unit = coordinates, unit
        rows = np.arange(len(claims.count))
        is_repeated = claims.n - len(rows) <= _MOST_REPEATS
        rows = np.repeat(rows, claims.count.astype(int)) if is_repeated else rows
        self.count = 1.0 if is_repeated else np.array(claims.count)
        self.deductible, self.limit = claims.deductible[rows], claims.limit[rows]
        self.lower = np.where(claims.is_exact, claims.limit, claims.lower)[rows]
        self.upper = np.where(claims.is_exact, np.inf, claims.upper)[rows]
        amounts = np.clip(claims.amount, claims.lower, claims.upper)
        self.amount = np.where(claims.is_censored & (claims.lower > 0), claims.lower, amounts)[rows]
        self.is_cut, self.has_bounds = self.deductible.any(), np.isfinite(self.lower).any()

    def _log_between(self, pieces: Pieces, lower: Floats, upper: Floats) -> TensorVariable:
        """Probabilities are costly, so each different one is worked out once."""
        bounds, which = np.unique([lower, upper], axis=1, return_inverse=True)
        with np.errstate(divide="ignore"):
            return pt.as_tensor(pieces.log_probability(*np.log(bounds / self.unit)))[which]

    def logp(self, amount: TensorVariable, *x: TensorVariable) -> TensorVariable:
        pieces = self.coordinates.pieces(pt.stack(x, axis=-1))
        logs = pieces.log_density(pt.log(amount / self.unit)) - pt.log(amount)
        if self.has_bounds:
            is_inside = (amount >= self.lower) & (amount <= self.upper)
            logs = pt.where(is_inside, self._log_between(pieces, self.lower, self.upper), logs)
        if self.is_cut:
            logs -= self._log_between(pieces, self.deductible, np.full(len(self.amount), np.inf))
        return pt.where((amount >= self.deductible) & (amount > 0), self.count * logs, -np.inf)

    def draw(self, *arguments: TensorVariable) -> TensorVariable:
        *x, size = arguments
        pieces, cut = self.coordinates.pieces(pt.stack(x, axis=-1)), self.deductible if self.is_cut else 0.0
        law = Distribution(self.coordinates.model, pieces, np.log(self.unit), cut)
        amount = pt.clip(law.ppf(pm.Uniform.dist(size=size)), self.deductible, np.maximum(self.limit, cut))
        stands_for = np.where(np.isinf(self.upper), self.lower, self.amount)
        return pt.where((amount >= self.lower) & (amount <= self.upper), stands_for, amount)


def pymc_model(problem: FittingProblem, optimum: Optimum, priors: Priors) -> pm.Model:
    problem.refuse_regression("pymc_model")
    model, coordinates = problem.model, problem.coordinates
    claims, data, _ = problem.modelled
    prior, start = on_coordinates(priors, model, data), highest_point(problem, optimum, priors)
    seen = _Observed(claims, coordinates, data.unit)
    with pm.Model(coords={"claim": np.arange(len(seen.amount))}) as result:
        free = [_normal(*row) for row in zip(coordinates.names, prior.mean, prior.sd, start, strict=True)]
        pm.CustomDist("amount", *free, dist=seen.draw, logp=seen.logp, observed=seen.amount, dims="claim")
        x = pt.stack(free)
        pieces = coordinates.pieces(x)
        if model.modelled_from:
            pm.Potential("share_above", coordinates.log_factor(x))
        if prior.index_precision:
            belief = tail_belief(pieces, prior.log_index, prior.index_precision)
            pm.Potential("tail_belief", pt.as_tensor(belief))
        distribution = Distribution(model, pieces, np.log(data.unit))
        for label, side in zip(model.labels, distribution.parameters, strict=True):
            for name, value in side.items():
                pm.Deterministic(label + name, pt.as_tensor(value))
        if model.is_spliced:
            pm.Deterministic("threshold", data.unit * pt.exp(pieces.last.start))
        if model.is_spliced or len(pieces) > 1:
            pm.Deterministic("share", pt.exp(pieces.last.log_probability()))
    return result
