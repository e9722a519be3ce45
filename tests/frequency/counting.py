"""The frequency of some claims, with no model of their sizes."""

from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.frequency.forecast import Asked
from bayesloss.frequency.models import fitted
from bayesloss.severity.keywords import read_effects


def frequency_of(claims, exposure=1.0, **effects):
    seen = Experience(claims, read_effects(effects))
    return fitted(seen, Target.next_year(seen, 0.0, seen.covers[-1]), Asked(exposure=exposure), None)
