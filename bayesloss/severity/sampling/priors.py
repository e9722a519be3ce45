"""What the priors mean for a model's coordinates, and which models they rule out."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Seed
from bayesloss.engine.kernels.likelihood import LARGEST_LOG
from bayesloss.severity.constructions import Model
from bayesloss.severity.fitting.beliefs import Belief, log_beliefs, tail_belief
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Prior
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.named import Steering, as_point, meant
from bayesloss.severity.priors import Priors, log_normal
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.sampling.stated import beliefs_of, ranges_of, with_beliefs

EXCLUDED = "excluded"  # The status of such a model.
_PROBES, _SPREAD = 400, 3.0  # Points that show which indexes a model can have, and how widely they lie.
_ROUNDING = 1e-9


def _stated(ends: tuple[float, float]) -> str:
    return f"the stated tail index of {ends[0]:g} to {ends[1]:g}"


@np.errstate(all="ignore")
def _without_index(problem: FittingProblem, priors: Priors) -> Verdict | None:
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


def _is_near(value: float, ends: tuple[float, float]) -> bool:
    """Within a range twice as wide, in logs. The stated range holds 90% of the belief, and that 99.9%."""
    low, high = ends
    margin = np.sqrt(high / low)
    return bool(low / margin <= value <= high * margin)


def out_of_reach(problem: FittingProblem, priors: Priors) -> Verdict | None:
    """The verdict on a model that cannot meet the priors, whatever its parameters."""
    model, data = problem.model, problem.data
    if (ends := priors.threshold) and model.modelled_from and not _is_near(data.deductible, ends):
        stated = f"the stated {ends[0]:g} to {ends[1]:g}"
        return Verdict(EXCLUDED, f"its level puts its threshold at {data.deductible:.4g}, far from {stated}")
    for belief in beliefs_of(priors, model, data.unit):
        if not np.isfinite(belief.mean):
            low, high = ranges_of(priors, model)[belief.name]
            return Verdict(EXCLUDED, f"its {belief.name} cannot run from {low:g} to {high:g}")
    return _without_index(problem, priors)


def escaped(index: float, priors: Priors) -> Verdict | None:
    """The verdict on a posterior whose index lies far from the stated range."""
    if not (ends := priors.tail_index) or _is_near(index, ends):
        return None
    return Verdict(EXCLUDED, f"the claims hold its index at {index:.3g}, far from {_stated(ends)}")


def check_within_reach(problem: FittingProblem, priors: Priors) -> None:
    if verdict := out_of_reach(problem, priors):
        raise InputError(f"{problem.model.name}: {verdict.reason}. Choose another model, or other priors.")


def on_coordinates(priors: Priors, model: Model, data: Data) -> Prior:
    centre, width = log_normal(ends) if (ends := model.belief(priors)) else (0.0, np.inf)
    prior = Prior(*model.prior(priors, data.unit), centre, width**-2.0)
    if beliefs := beliefs_of(priors, model, data.unit):
        is_symmetric = not any(meant(model, name) == [name] for name in priors.parameters or {})
        prior = with_beliefs(prior, beliefs, model)._replace(is_symmetric=is_symmetric)
    return data.with_terms(prior) if isinstance(data, Regressed) else prior


def log_prior(problem: FittingProblem, priors: Priors, x: np.ndarray) -> np.ndarray:
    """Up to a constant."""
    prior, coordinates = on_coordinates(priors, problem.model, problem.data), problem.coordinates
    pieces, squares = coordinates.pieces(x), np.sum(((x - prior.mean) / prior.sd) ** 2, axis=-1)
    stated = log_beliefs(coordinates.sides(x), pieces, prior.beliefs) if prior.beliefs else 0.0
    return tail_belief(pieces, prior.log_index, prior.index_precision) + stated - 0.5 * squares


def _with_stated(
    problem: FittingProblem, beliefs: list[Belief], x: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """Each parameter that takes a coordinate's place is drawn from its own prior."""
    names, log_unit = problem.coordinates.names, float(np.log(problem.data.unit))
    steering = Steering(problem.coordinates, log_unit, as_point(names, x), dict.fromkeys(names, 0.0))
    for _, own, mean, sd, handle in beliefs:
        if handle and handle.move:
            steering.set(handle, own.from_real(generator.normal(mean, sd, len(x)), log_unit))
    return np.column_stack(list(steering.x.values()))


@np.errstate(all="ignore")
def prior_draws(problem: FittingProblem, priors: Priors, draws: int, seed: Seed) -> np.ndarray:
    """By rejection, since the beliefs that multiply the prior are factors of at most one.

    As in the likelihood, a draw is impossible if rounding swamps its chance of exceeding the deductible.
    """
    check_within_reach(problem, priors)
    prior = on_coordinates(priors, problem.model, problem.data)
    beliefs = beliefs_of(priors, problem.model, problem.data.unit)
    coordinates, generator = problem.coordinates, np.random.default_rng(seed)
    kept = np.empty((0, len(prior.mean)))
    for _ in range(200):
        x = generator.normal(prior.mean, prior.sd, (4 * draws, len(prior.mean)))
        x = _with_stated(problem, beliefs, x, generator) if prior.beliefs else x
        x = x[coordinates.pieces(x).log_probability(coordinates.floor, np.inf) > -LARGEST_LOG]
        pieces = coordinates.pieces(x)
        logs = tail_belief(pieces, prior.log_index, prior.index_precision) + np.zeros(len(x))
        logs = logs + sum(belief.log_factor(pieces) for belief in beliefs if not belief.handle)
        kept = np.vstack([kept, x[np.log(generator.random(len(x))) <= (logs if logs.std() else 0.0)]])
        if len(kept) >= draws:
            return kept[:draws]
    raise InputError(f"These priors are all but impossible for {coordinates.model.name}.")
