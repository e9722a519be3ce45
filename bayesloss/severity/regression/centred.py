"""The claims of a regression, rescaled to the centre of its design by given coefficients."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, rescaled
from bayesloss.severity.fitting.data import Data, prepare, split
from bayesloss.severity.fitting.objective import Prior
from bayesloss.severity.fitting.rows import ShiftedRows
from bayesloss.severity.regression.data import Normal, Regressed, Risks, shifted_rows
from bayesloss.severity.regression.design.matrix import Design

_EFFECT_SD = 2.5  # Of the prior on what a term adds to the log claim over its ruler,
_TREND_SD = 0.15  # and of that on the log of the yearly factor.


class Standard:
    """A design's rows, less their mean over the claims, over their standard deviation.

    A term's ruler is the change that is usual for it: from one value to the other, or two standard
    deviations.
    """

    def __init__(self, design: Design, counts: Floats) -> None:
        self.design, self.weights = design, np.bincount(design.index, counts) / counts.sum()
        self.centre = self.weights @ design.rows
        self.scale = np.sqrt(self.weights @ (design.rows - self.centre) ** 2)
        self.rows = self.of(design.rows)
        low, high = design.rows.min(axis=0), design.rows.max(axis=0)
        has_two = np.all((design.rows == low) | (design.rows == high), axis=0)
        self.ruler = np.where(has_two, high - low, 2 * self.scale)

    def of(self, rows: Floats) -> Floats:
        return (rows - self.centre) / self.scale

    def prior_sd(self, group_sd: float) -> Floats:
        """Of the coefficients of the standard rows."""
        sd = np.where(self.design.is_trend, _TREND_SD, _EFFECT_SD / self.ruler)
        return np.where(self.design.is_pooled, group_sd, sd) * self.scale


class Centred:
    """``effects`` are coefficients of the standard rows, and ``shifts`` what they add to each log claim."""

    def __init__(self, claims: Claims, standard: Standard, effects: Floats, group_sd: float) -> None:
        self.standard, self.effects = standard, effects
        self.shifts = (standard.rows @ effects)[standard.design.index]
        self.base = rescaled(claims, np.exp(-self.shifts))
        self.prior = Prior(-effects, standard.prior_sd(group_sd))

    def _rows(self, is_exact: bool) -> ShiftedRows:
        standard = self.standard
        return shifted_rows(self.base, prepare(self.base), standard.rows, standard.design.index, is_exact)

    @cached_property
    def joint(self) -> ShiftedRows:
        return self._rows(False)

    @cached_property
    def exact(self) -> ShiftedRows:
        return self._rows(True) if self.joint.has_lattice else self.joint

    @cached_property
    def jacobians(self) -> Floats:
        """What each claim's negative log likelihood gains when it is scaled back."""
        return np.where(split(self.base, 1.0)[0] & self.base.is_exact, self.shifts, 0.0)

    def regressed(self, plain: Data, risks: Risks, normal: Normal | None = None) -> Regressed:
        """``plain`` is of the base claims, or with a ``normal`` that of a tail model."""
        own = {each.name: getattr(plain, each.name) for each in fields(Data) if each.init}
        if not normal:
            own["offset"] = plain.offset + self.base.count @ self.jacobians
            own["is_compressed"] = self.joint.has_lattice
        own |= {"rescaled": plain, "joint": None if normal else self.joint, "normal": normal}
        trend = self.standard.design.is_trend / self.standard.scale
        spread = prepare(self.base).spread
        return Regressed(**own, prior=self.prior, risks=risks, trend=trend, spread_of_all=spread)

    def penalty(self, k: int) -> Prior:
        """For a model with k coordinates: even at the maximum of the likelihood, pooled groups are shrunk."""
        sd = np.where(self.standard.design.is_pooled, self.prior.sd, np.inf)
        return Prior(np.r_[np.zeros(k), self.prior.mean], np.r_[np.full(k, np.inf), sd])
