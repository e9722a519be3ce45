"""Inflation, development and a regression in a study: as numbers, so that opening it evaluates no formula."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.periods.period import Period
from bayesloss.experience.seen import Experience
from bayesloss.severity.regression.adjusted import Adjusted
from bayesloss.severity.regression.design.formula import Term
from bayesloss.severity.regression.design.functions import MOST_CELLS
from bayesloss.severity.regression.design.matrix import Design
from bayesloss.severity.regression.pilot import Pilot
from bayesloss.severity.regression.shrinking import SPREADS
from bayesloss.store.layout import require


def to_dataset(claims: Adjusted) -> xr.Dataset:
    seen = claims.experience
    level = {"level": " ".join(map(str, seen.level))} if seen.level else {}
    dataset = xr.Dataset({"factor": ("claim", np.array(seen.factors))}, attrs=level)
    if not claims.regression:
        return dataset
    design, pilot = claims.regression.design, claims.regression.pilot
    arrays = {
        "design_row": ("claim", design.index),
        "design": (("profile", "coordinate"), design.rows),
        "pilot": ("coordinate", pilot.effects),
        "pilot_covariance": (("coordinate", "other"), pilot.covariance),
        "group_spread": ("spread", pilot.spreads),
    }
    return dataset.assign(arrays).assign_attrs(design_terms=json.dumps(design.terms))


def _term(
    name: str,
    variables: list[str],
    factors: list[list[str]],
    is_pooled: bool,
    assumed: Sequence[list[float]] = (),
) -> Term:
    pairs: list[tuple[str, str | None]] = [(str(text), level) for text, level in factors]
    points = tuple((float(x), float(y)) for x, y in assumed)
    return Term(str(name), list(map(str, variables)), pairs, bool(is_pooled), points)


def regression_in(stored: xr.Dataset, claims: Claims) -> tuple[Design, Pilot]:
    terms = [_term(*fields) for fields in json.loads(stored.attrs["design_terms"])]
    rows, index = stored["design"].values, stored["design_row"].values
    pilot = Pilot(*(stored[name].values for name in ("pilot", "pilot_covariance", "group_spread")))
    checks = (
        all(np.isfinite(values).all() for values in (rows, *pilot)),
        len(pilot.spreads) == len(SPREADS) and pilot.covariance.shape == (len(terms), len(terms)),
        0 <= index.min() <= index.max() == len(rows) - 1 < len(index),
        all(name in claims.covariates for term in terms for name in term.variables),
    )
    require(all(checks) and np.ptp(rows, axis=0).all(), "its design is impossible")
    # A design is laid out again for each claim, however few different rows it has.
    require(len(index) * len(terms) <= MOST_CELLS, "its design is too large")
    return Design(terms, rows, index), pilot


def from_dataset(stored: xr.Dataset | None, claims: Claims, effects: Effects) -> Claims:
    require((stored is not None) == effects.moves_claims, "its options do not match its claims")
    if stored is None:
        return Adjusted(Experience(claims, effects)) if effects.in_use else claims
    factors, level = stored["factor"].values, stored.attrs.get("level")
    is_possible = len(factors) == len(claims.count) and np.all((factors > 0) & (factors < np.inf))
    require(is_possible, "a factor is impossible")
    require((level is not None) == effects.moves_in_time, "its price level does not match its options")
    seen = Experience(claims, effects, level and Period(*np.array(level.split(), "M8[D]")), factors)
    return Adjusted(seen, *(regression_in(stored, claims) if "design" in stored else ()))
