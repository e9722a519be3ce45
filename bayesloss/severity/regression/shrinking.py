"""Effects that are normal about zero with a common spread, which is itself unknown."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesloss.common.types import Floats

SPREADS = np.r_[0.0, np.geomspace(0.003, 4, 120)]


class Shrunk(NamedTuple):
    """The posterior's mass on each of the ``SPREADS``, and its mean and covariance of the effects."""

    masses: Floats
    mean: Floats
    covariance: Floats


def shrunk(precision: Floats, pull: Floats, scale: float, at_zero: float = 0.0) -> Shrunk:
    """The log likelihood of effects e is pull·e − e·precision·e / 2.

    The spread has a half-normal prior with this ``scale``, and the mass ``at_zero`` besides.
    """
    curvatures, directions = np.linalg.eigh(precision)
    curvatures, pull = curvatures.clip(0), (curvatures > 1e-9 * curvatures.max()) * (pull @ directions)
    variances = SPREADS[:, None] ** 2 / (1 + SPREADS[:, None] ** 2 * curvatures)
    prior = SPREADS * np.exp(-0.5 * (SPREADS / scale) ** 2)
    prior = np.r_[at_zero, (1 - at_zero) * prior[1:] / prior.sum()]
    evidence = 0.5 * np.sum(variances * pull**2 - np.log1p(SPREADS[:, None] ** 2 * curvatures), axis=1)
    masses = softmax(evidence + np.log(prior + 1e-300))
    means = variances * pull
    mean = masses @ means
    covariance = np.diag(masses @ variances) + (masses * (means - mean).T) @ (means - mean)
    return Shrunk(masses, directions @ mean, directions @ covariance @ directions.T)
