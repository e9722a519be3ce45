"""What the priors mean for a model's coordinates."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.engine.kernels.likelihood import LARGEST_LOG
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.graphs import tail_belief
from bayesloss.severity.fitting.objective import Prior
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.priors import Priors, log_normal
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.sampling.belief import check_within_reach


def on_coordinates(priors: Priors, model: Model, data: Data) -> Prior:
    centre, width = log_normal(ends) if (ends := model.belief(priors)) else (0.0, np.inf)
    prior = Prior(*model.prior(priors, data.unit), centre, width**-2.0)
    return data.with_terms(prior) if isinstance(data, Regressed) else prior


def _log_belief(prior: Prior, coordinates: Coordinates, x: np.ndarray) -> np.ndarray:
    return np.asarray(tail_belief(coordinates.pieces(x), prior.log_index, prior.index_precision))


def log_prior(prior: Prior, coordinates: Coordinates, x: np.ndarray) -> np.ndarray:
    """Up to a constant."""
    return -0.5 * np.sum(((x - prior.mean) / prior.sd) ** 2, axis=-1) + _log_belief(prior, coordinates, x)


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
