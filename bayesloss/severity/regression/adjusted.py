"""Claims as figures describe them: developed, at one price level, and as if they came from the profile."""

from dataclasses import replace

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns, Effects
from bayesloss.experience.claims.core import Claims, changed, rescaled, with_covariates
from bayesloss.experience.seen import Experience
from bayesloss.experience.stragglers import without_stragglers
from bayesloss.severity.constructions import Model
from bayesloss.severity.fitting.tails import Modelled, part_for
from bayesloss.severity.regression.centred import Centred, Standard
from bayesloss.severity.regression.data import Normal, Risks
from bayesloss.severity.regression.departure import tail_coefficients
from bayesloss.severity.regression.design.matrix import Design, design_of, variables_of
from bayesloss.severity.regression.design.profile import Profile, donors, profile_of
from bayesloss.severity.regression.pilot import Pilot, pilot_of
from bayesloss.severity.regression.zeros import Tally, logistic_of


class Regression:
    """``claims`` are developed and indexed. ``moved`` are the same rows, as if from the profile."""

    def __init__(self, claims: Claims, design: Design, pilot: Pilot, at: Columns | None) -> None:
        self.claims, self.design, self.pilot = claims, design, pilot
        self.standard = standard = Standard(design, claims.count)
        self.centred = Centred(claims, standard, pilot.effects, pilot.group_sd)
        self.base = self.centred.base
        self.logistic = logistic_of(claims, standard)
        profile = self._profile(at)
        self._rows = standard.of(profile.of_claims)
        self.moves = self._rows @ pilot.effects - self.centred.shifts
        self.moved = rescaled(claims, np.exp(self.moves))
        self.trend = float(pilot.effects @ (design.is_trend / standard.scale))
        self.least = float(max(claims.deductible.min(), self.moved.deductible.min()))
        self.risks = self._risks(standard.of(profile.rows), profile.weights)
        self.counts = claims.count  # Of the paid claims, were each row of the profile.
        self.paid: Tally | None = None
        if self.logistic and at:
            shares = self.logistic.shares(self._rows) / self.logistic.shares(standard.rows)[design.index]
            self.counts = claims.count * shares
            self.paid = self.logistic.tally(standard.of(profile.rows), profile.weights)
        self._tails: dict[float, tuple[Claims, Normal]] = {}
        self._parts: dict[tuple[float, bool], Modelled] = {}

    def _profile(self, at: Columns | None) -> Profile:
        """Its weights are among the claims that are paid. A mix that is given counts the zeros too."""
        claims, design, standard = self.claims, self.design, self.standard
        if not (self.logistic and at):
            return profile_of(claims, design, at)
        every = changed(claims, count=claims.count / self.logistic.shares(standard.rows)[design.index])
        profile = profile_of(every, design, at)
        return profile._replace(weights=profile.weights * self.logistic.shares(standard.of(profile.rows)))

    def described(self) -> Claims:
        """The moved claims that lie above the least amount that figures describe."""
        moved, least = self.moved, self.least
        kept = np.where(moved.is_censored, moved.lower > least, moved.amount >= least * (1 - 1e-12))
        fields = ("amount", "lower", "upper", "deductible")
        try:
            return changed(moved, kept, **{name: np.maximum(getattr(moved, name), least) for name in fields})
        except InputError:
            raise InputError(
                f"{moved.name}: at this profile next to no claim would exceed the deductible of {least:g}."
            ) from None

    def paid_among(self, mask: np.ndarray) -> Tally | None:
        """Of the profile of some of the claims, if the share of zeros may differ."""
        return self.logistic and self.logistic.tally(self._rows[mask], self.counts[mask])

    def donors(self, rows: np.ndarray) -> np.ndarray:
        """For each of some claims, one among them whose risk is like the one that it has in the profile."""
        design, standard = self.design, self.standard
        own = standard.of(design.rows * ~design.is_trend)[design.index[rows]]
        is_level = np.array([all(level is not None for _, level in x.factors) for x in design.terms])
        return rows[donors(own, self._rows[rows], self.pilot.effects, is_level, self.claims.count[rows])]

    def _risks(self, rows: Floats, weights: Floats) -> Risks:
        return Risks(rows, rows @ self.pilot.effects, weights / weights.sum(), self.least).binned()

    def risks_of(self, mask: np.ndarray) -> Risks:
        """The profile of some of the claims: a mask, or their places."""
        rows = self._rows[mask]
        alike = not np.ptp(rows, axis=0).any()
        return self._risks(rows[:1], np.ones(1)) if alike else self._risks(rows, self.counts[mask])

    def tail_claims(self, level: float) -> tuple[Claims, Normal]:
        """The claims as the tail models of this level rescale them, and by what."""
        if level not in self._tails:
            normal = tail_coefficients(self.centred, self.pilot.covariance, level)
            factors = np.exp(-self.standard.rows @ normal.mean)[self.design.index]
            self._tails[level] = rescaled(self.base, factors) if normal.mean.any() else self.base, normal
        return self._tails[level]

    def modelled(self, model: Model) -> Modelled:
        if model.view not in self._parts:
            level = model.modelled_from
            claims, normal = self.tail_claims(level) if level else (self.base, None)
            claims, plain, exact = part_for(claims, model)
            data = self.centred.regressed(plain, self.risks, normal)
            self._parts[model.view] = Modelled(claims, data, exact if level else self.centred.exact)
        return self._parts[model.view]


class Adjusted(Claims):
    """Claims that remember what was seen, and any regression on it. A model finds there what to fit."""

    experience: Experience
    regression: Regression | None

    def __init__(self, seen: Experience, design: Design | None = None, pilot: Pilot | None = None) -> None:
        regression = design and pilot and Regression(seen.observations, design, pilot, seen.effects.at)
        claims = regression.described() if regression else changed(seen.observations)
        vars(self).update(vars(claims), experience=seen, regression=regression)  # Claims refuse assignment.

    def heaps(self) -> dict[float, int]:
        """They are a fact of the record."""
        return self.experience.claims.heaps()

    def __reduce__(self) -> tuple[object, ...]:
        estimated = (self.regression.design, self.regression.pilot) if self.regression else ()
        return Adjusted, (replace(self.experience), *estimated)


def effects_of(claims: Claims) -> Effects:
    return claims.experience.effects if isinstance(claims, Adjusted) else Effects()


def at_profile(claims: Claims, at: Columns | None) -> Claims:
    """The same regression, for other risks."""
    if not (isinstance(claims, Adjusted) and (regression := claims.regression)):
        raise InputError("A profile needs a study with a formula or a pool.")
    seen = replace(claims.experience, effects=replace(claims.experience.effects, at=at))
    return Adjusted(seen, regression.design, regression.pilot)


def as_recorded(claims: Claims) -> Claims:
    return claims.experience.claims if isinstance(claims, Adjusted) else claims


def regression_of(claims: Claims) -> Regression | None:
    return claims.regression if isinstance(claims, Adjusted) else None


def adjusted(claims: Claims, effects: Effects) -> Claims:
    """Every fault of the input is found before the pilot is fitted."""
    claims = with_covariates(as_recorded(claims), variables_of(effects.formula, effects.pool))
    claims = claims if effects.above is not None else without_stragglers(claims)
    if not effects.in_use:
        return claims
    seen = Experience(claims, effects)
    if effects.exposures or effects.observed:
        seen.check_years()
    observations = seen.observations
    if not (design := design_of(claims, effects, seen.times)):
        return Adjusted(seen)
    profile_of(claims, design, effects.at)
    return Adjusted(seen, design, pilot_of(observations, Standard(design, claims.count)))
