"""Notes on which claims one claim's figures describe, and on what the analysis left out of account."""

from collections.abc import Iterator

import numpy as np

from bayesloss.common.notes import Note
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.describing import about_one_claim, about_prices
from bayesloss.severity.checking.drift import drift_of
from bayesloss.severity.notes import note
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.subject import subject_of

_FROM_PRIOR = 0.4  # A trend whose standard error is this share of its prior's rests on the prior.
_FEW_CLAIMS = 30


def few_claims(claims: Claims) -> Iterator[Note]:
    if (known := int(claims.count[~claims.is_censored].sum())) < _FEW_CLAIMS:
        yield note("few_claims", known=known, censored=known < claims.n)


def about_adjustment(claims: Claims) -> Iterator[Note]:
    yield from about_prices(subject_of(claims).seen, subject_of(claims).target)
    effects, regression = subject_of(claims).seen.effects, regression_of(claims)
    if not regression:
        return
    if effects.formula or effects.pool:
        at = effects.at or {}
        is_one = all(len(cells) == 1 for cells in at.values())
        values = [f"{name} {labels(np.array(cells))[0]}" if is_one else name for name, cells in at.items()]
        yield note("own_mix" if not at else "profile" if is_one else "given_mix", values=values)
    ratios = np.sqrt(regression.pilot.covariance.diagonal()) / regression.centred.prior.sd
    if np.any(ratios[regression.design.is_trend] > _FROM_PRIOR):
        yield note("weak_trend")


def about_effects(claims: Claims) -> Iterator[Note]:
    yield from about_one_claim(subject_of(claims).seen, subject_of(claims).target)
    yield from about_adjustment(claims)
    if (drift := drift_of(claims)) and (drift.slope or drift.is_uneven):
        full = drift.years[drift.years["claims"] >= drift.years["claims"].median() / 2]["rank"]
        ends = {
            "low": full.min(),
            "low_year": int(full.idxmin()),
            "high": full.max(),
            "high_year": int(full.idxmax()),
        }
        code = "drift" if drift.slope else "uneven_amounts"
        yield note(code, rises=drift.slope > 0, falls=drift.slope < 0, **ends)
