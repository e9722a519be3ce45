"""What a model is fitted to."""

from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model
from bayesloss.severity.fitting.tails import Modelled, part_for
from bayesloss.severity.regression.adjusted import regression_of


def common_scale(claims: Claims) -> Claims:
    """The claims themselves; under a regression, all rescaled to its centre."""
    return regression.base if (regression := regression_of(claims)) else claims


def modelled(claims: Claims, model: Model) -> Modelled:
    """All the claims, or those above a tail model's threshold. An ``InputError`` says why there are none."""
    return regression.modelled(model) if (regression := regression_of(claims)) else part_for(claims, model)
