"""Which models a stated range of the tail index rules out."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.priors import Priors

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
