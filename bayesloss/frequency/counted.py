"""Which of the record's claims are like those that are valued."""

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target

_SAME = 1e-9


def to_target(seen: Experience, target: Target) -> Floats:
    return seen.factors * np.exp(seen.moves + seen.log_change(target.level, seen.trend))


def counted(seen: Experience, target: Target) -> Floats:
    """How many claims each row adds to its year's count."""
    claims, above = seen.claims, target.above
    if above is None:
        return claims.count
    factors = to_target(seen, target)
    lower, upper = claims.lower * factors, claims.upper * factors
    is_listed_above = claims.deductible * factors >= above * (1 - _SAME)
    if (unknown := (lower < above) & (upper > above) & ~is_listed_above).any():
        raise Uncountable(
            f"{claims.count[unknown].sum():,.0f} censored or grouped claims may lie on either side of "
            f"{above:g}, so the claims above it cannot be counted. Give the frequency."
        )
    return claims.count * ((upper > above) | is_listed_above)
