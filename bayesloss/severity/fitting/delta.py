"""Standard errors by the delta method."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayesloss.common.types import Floats
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.options import check_interval

_STEP = 1e-5


def around(optimum: Optimum) -> Floats:
    """A step up and a step down in each coordinate."""
    steps = _STEP * np.eye(len(optimum.x))
    return optimum.x + np.array([steps, -steps])


@quiet
def standard_error(optimum: Optimum, values: ArrayLike) -> float:
    """Of a quantity, from its values at the points ``around`` the optimum."""
    up, down = np.broadcast_to(values, (2, len(optimum.x)))
    gradient, covariance = (up - down) / (2 * _STEP), optimum.covariance
    if len(optimum.x) > optimum.model.k and not gradient[: optimum.model.k].any():
        covariance = np.where(np.outer(gradient, gradient), covariance, 0.0)  # The model's may be NaN.
    return float(np.sqrt(gradient @ covariance @ gradient))


def reach(interval: float) -> float:
    """How many standard errors a normal interval spans on either side."""
    return ndtri(0.5 + check_interval(interval) / 2)
