"""From an optimum on the rescaled claims to one of the model and its coefficients together."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from bayesloss.common.types import Floats
from bayesloss.severity.constructions import Model
from bayesloss.severity.fitting import status
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.rows import ShiftedRows
from bayesloss.severity.regression.data import Regressed

HELD = "its coefficients are held at the pilot's"
_RIVALS = 2
_SHARPER = 1.5  # Coefficients that line up a heap raise the peak of the log density by more than this.


def padded(optimum: Optimum, coefficients: Floats, covariance: Floats) -> Optimum:
    rivals = np.hstack([optimum.rivals, np.tile(coefficients, (len(optimum.rivals), 1))])
    whole = linalg.block_diag(optimum.covariance, covariance)
    return replace(optimum, x=np.r_[optimum.x, coefficients], covariance=whole, rivals=rivals)


def without_terms(optimum: Optimum) -> Optimum:
    k = optimum.model.k
    covariance = optimum.covariance[:k, :k]
    return replace(optimum, x=optimum.x[:k], covariance=covariance, rivals=optimum.rivals[:, :k])


@np.errstate(all="ignore")
def flaw(model: Model, data: Regressed, start: Floats, x: Floats) -> status.Verdict | None:
    """Of the point to which a joint fit has led from ``start``."""
    coordinates = data.plain.coordinates(model)

    def peak(at: Floats) -> float:
        pieces = coordinates.pieces(at)
        modes = [piece.location + piece.shape.inverse_slope(0.0) for piece in pieces]
        seen = np.maximum(np.nan_to_num(modes), data.floor)
        return float(np.max(pieces.log_density(seen)) - pieces.log_probability(data.floor, np.inf))

    if peak(x) > peak(start) + _SHARPER:
        return status.Verdict("degenerate", "its coefficients line up some claims under a spike")
    return status.flaw(coordinates, x, data.plain)


def refitted(optimum: Optimum, data: Regressed, exact: ShiftedRows, penalty: Prior) -> Optimum:
    """``optimum`` is padded, and stands if the joint fit finds nothing sound."""
    model, coordinates = optimum.model, data.coordinates(optimum.model)
    objective, found = data.objective(model, penalty), []
    for start in (optimum.x, *optimum.rivals[:_RIVALS]):
        for value, x in zip(*objective.minimise(start, 1e-9, 1000), strict=True):
            nll = float(Objective(coordinates, exact)(x)[0])
            found += [(value, nll, x)] if np.isfinite(nll) and not flaw(model, data, start, x) else []
    if not found:
        return optimum
    _, nll, x = min(found, key=lambda each: each[0])
    hessian, k = objective.hessian(x), model.k
    verdict = status.regularity(coordinates, x, hessian)
    if verdict.status == "ok":
        covariance = np.linalg.inv(hessian)
    else:  # The coefficients keep their errors when a shape runs off.
        inverse = np.linalg.pinv(np.nan_to_num(hessian) + status.FLAT * np.eye(len(x)), hermitian=True)
        covariance = linalg.block_diag(np.full((k, k), np.nan), inverse[k:, k:])
    return Optimum(model, *verdict, nll + data.offset, x, covariance, optimum.rivals)
