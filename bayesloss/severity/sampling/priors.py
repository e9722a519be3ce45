"""What the priors mean for a model's coordinates, and which models a stated tail index rules out."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.engine.kernels.likelihood import LARGEST_LOG
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.graphs import tail_belief
from bayesloss.severity.fitting.objective import Prior
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.priors import Priors, log_normal
from bayesloss.severity.regression.data import Regressed

EXCLUDED = "excluded"  # The status of such a model.
_PROBES, _SPREAD = 400, 3.0  # Points that show which indexes a model can have, and how widely they lie.
_ROUNDING = 1e-9


def _stated(ends: tuple[float, float]) -> str:
    return f"the stated tail index of {ends[0]:g} to {ends[1]:g}"


@np.errstate(all="ignore")
def out_of_reach(problem: FittingProblem, priors: Priors) -> Verdict | None:
    """The verdict on a model that has no index in the range, whatever its parameters."""
    if not (ends := priors.tail_index):
        return None
    x = np.random.default_rng(0).normal(0, _SPREAD, (_PROBES, problem.model.k))
    indexes = 1 / np.atleast_1d(problem.coordinates.pieces(x).inverse_tail_index())
    least, most = np.nanmin(indexes), np.nanmax(indexes)
    if least == np.inf:
        return Verdict(EXCLUDED, f"its tail is lighter than any power, so it cannot have {_stated(ends)}")
    if most < ends[0] - _ROUNDING:
        return Verdict(EXCLUDED, f"its index is at most {most:.3g}, so it cannot have {_stated(ends)}")
    if least > ends[1] + _ROUNDING:
        return Verdict(EXCLUDED, f"its index is at least {least:.3g}, so it cannot have {_stated(ends)}")
    return None


def escaped(index: float, priors: Priors) -> Verdict | None:
    """The verdict on a posterior whose index lies outside a range twice as wide, in logs.

    The stated range holds 90% of the belief, and the wider one 99.9%.
    """
    if not (ends := priors.tail_index):
        return None
    low, high = ends
    margin = np.sqrt(high / low)
    if low / margin <= index <= high * margin:
        return None
    return Verdict(EXCLUDED, f"the claims hold its index at {index:.3g}, far from {_stated(ends)}")


def check_within_reach(problem: FittingProblem, priors: Priors) -> None:
    if verdict := out_of_reach(problem, priors):
        raise InputError(
            f"{problem.model.name}: {verdict.reason}. Choose another model, or state no tail index."
        )


def on_coordinates(priors: Priors, model: Model, data: Data) -> Prior:
    centre, width = log_normal(ends) if (ends := model.belief(priors)) else (0.0, np.inf)
    prior = Prior(*model.prior(priors, data.unit), centre, width**-2.0)
    return data.with_terms(prior) if isinstance(data, Regressed) else prior


def _log_belief(prior: Prior, coordinates: Coordinates, x: np.ndarray) -> np.ndarray:
    return np.asarray(tail_belief(coordinates.pieces(x), prior.log_index, prior.index_precision))


def log_prior(problem: FittingProblem, priors: Priors, x: np.ndarray) -> np.ndarray:
    """Up to a constant."""
    prior = on_coordinates(priors, problem.model, problem.data)
    squares = np.sum(((x - prior.mean) / prior.sd) ** 2, axis=-1)
    return _log_belief(prior, problem.coordinates, x) - 0.5 * squares


def prior_draws(problem: FittingProblem, priors: Priors, draws: int, seed: int) -> np.ndarray:
    """By rejection, since the belief on the tail index is a factor of at most one.

    As in the likelihood, a draw is impossible if rounding swamps its chance of exceeding the deductible.
    """
    check_within_reach(problem, priors)
    prior = on_coordinates(priors, problem.model, problem.data)
    coordinates, generator = problem.coordinates, np.random.default_rng(seed)
    kept = np.empty((0, len(prior.mean)))
    for _ in range(200):
        x = generator.normal(prior.mean, prior.sd, (4 * draws, len(prior.mean)))
        x = x[coordinates.pieces(x).log_probability(coordinates.floor, np.inf) > -LARGEST_LOG]
        logs = np.broadcast_to(_log_belief(prior, coordinates, x), len(x))
        kept = np.vstack([kept, x[np.log(generator.random(len(x))) <= (logs if np.ptp(logs) else 0.0)]])
        if len(kept) >= draws:
            return kept[:draws]
    raise InputError(f"The prior on the tail index is all but impossible for {coordinates.model.name}.")
