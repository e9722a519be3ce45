"""The frequency of some claims, with no model of their sizes."""

from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.frequency.forecast import Evidence
from bayesloss.frequency.yearly import YearlyFit
from bayesloss.severity.keywords import read_effects


def frequency_of(claims, exposure=1.0, **effects):
    seen = Experience(claims, read_effects(None, **effects))
    fit = YearlyFit(Evidence(seen, Target.next_year(seen, 0.0, seen.covers[-1]), None), has_trend=False)
    return fit.next_year(exposure, 0.9)
