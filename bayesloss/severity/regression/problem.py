"""A model set against claims whose scale moves with their risk factors."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.claims.core import Claims, rescaled
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.head import Blurred, Head
from bayesloss.severity.families.parameters import log_scale_of
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.fitting.histogram import head_scores
from bayesloss.severity.fitting.pointwise import ShiftedTerms, Terms, some_draws, terms_of
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.tails import Modelled, coarsened, thresholds
from bayesloss.severity.regression.adjusted import Regression, regression_of
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.regression.design.matrix import INTERCEPT

_POINTS, _EXTREMES, _IN_CLASS = 600, 100, 60
_FEW_DRAWS = 4


def _shifted_terms(regression: Regression, cuts: Floats) -> ShiftedTerms:
    """A term for each row. Up to the last of any cuts, only the class between two of them is known."""
    claims = coarsened(regression.base, cuts) if len(cuts) else regression.base
    terms = terms_of(claims, 1.0)
    offset = terms.offset + np.where(claims.is_exact, regression.centred.jacobians, 0.0)
    return ShiftedTerms(terms._replace(offset=offset), regression.standard.rows[regression.design.index])


def _sampled(every: ShiftedTerms, most: int) -> ShiftedTerms:
    """Evenly spaced, and moved to the same mean row, which makes their sum right to first order."""
    if len(every.count) <= most:
        return every
    reached = np.cumsum(every.count)
    places = np.searchsorted(reached, (np.arange(most) + 0.5) * reached[-1] / most)
    picked, times = np.unique(places, return_counts=True)
    terms, rows = every.take(picked)
    rows = rows + every.count @ every.rows / reached[-1] - times @ rows / most
    return ShiftedTerms(terms._replace(count=times * reached[-1] / most), rows)


def _representatives(regression: Regression, cuts: Floats) -> ShiftedTerms:
    """The different claims; of many, the extremes and a sample of each class."""
    every = _shifted_terms(regression, cuts)
    table = pd.DataFrame(every.terms._asdict() | {"first": range(len(every.rows))})
    alike = table.assign(row=regression.design.index).groupby(["upper", "lower", "floor", "row"])
    table = alike.agg({"offset": "first", "count": "sum", "first": "first"}).reset_index()
    every = ShiftedTerms(Terms(*table[list(Terms._fields)].to_numpy().T), every.rows[table["first"]])
    lower, upper, edges = every.terms.lower, every.terms.upper, np.log(cuts) + 1e-7
    starts, stops = np.searchsorted(edges, lower), np.searchsorted(np.r_[edges, 1e9], upper)
    classes = np.where(lower == upper, 0, (starts + 1) * (len(cuts) + 2) + stops)
    parts = []
    for mine in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        is_far = not len(cuts) or lower[mine[0]] == upper[mine[0]]
        ends = _EXTREMES if is_far and len(mine) > _POINTS else 0
        low, middle, high = map(every.take, np.split(mine, [ends, len(mine) - ends]))
        parts += [low, _sampled(middle, _POINTS - 2 * ends if is_far else _IN_CLASS), high]
    terms = Terms(*np.hstack([np.array(part.terms) for part in parts]))
    return ShiftedTerms(terms, np.vstack([part.rows for part in parts]))


def possible(logs: Floats) -> Floats:
    """Where a term is impossible under some draws, they take its least log likelihood under the others."""
    is_possible = np.isfinite(logs)
    least = np.where(is_possible, logs, np.inf).min(axis=1, keepdims=True)
    return np.where(is_possible, logs, np.where(least < np.inf, least, -np.inf))


class ShiftedLikelihood:
    """Every draw shifts every claim. Called with terms, it gives an array of (term, draw)."""

    def __init__(self, data: Regressed, model: Model, x: Floats) -> None:
        self.data, self.coefficients, self.draws = data, x[:, model.k :], len(x)
        self.law = data.plain.distribution(model, x)
        pieces = (Blurred(*piece) if isinstance(piece, Head) else piece for piece in self.law.pieces)
        self.pieces = Pieces(pieces)

    @np.errstate(all="ignore")
    def __call__(self, given: ShiftedTerms) -> Floats:
        lower, upper, floor, offset, _ = given.terms
        shifts = self.data.shifts(given.rows, self.coefficients).T + self.law.log_unit
        logs, wide, cut = np.empty(shifts.shape), upper > lower, floor > -np.inf
        logs[~wide] = self.pieces.log_density(upper[~wide, None] - shifts[~wide])
        logs[wide] = self.pieces.log_probability(*(end[wide, None] - shifts[wide] for end in (lower, upper)))
        logs[cut] -= self.pieces.log_probability(floor[cut, None] - shifts[cut], np.inf)
        # A tail model's coefficients are drawn apart, and can shift a claim beyond the end of a bounded tail.
        return possible(logs) - offset[:, None]


@dataclass(frozen=True, eq=False)
class RegressionProblem(FittingProblem):
    """Its coordinates are the model's, and then the coefficients."""

    regression: Regression

    @property
    def modelled(self) -> Modelled:
        return self.regression.modelled(self.model)

    @property
    def data(self) -> Regressed:
        return cast(Regressed, self.modelled.data)

    @property
    def observed(self) -> Claims:
        return self.regression.claims

    @property
    def _cuts(self) -> Floats:
        level = self.model.modelled_from
        return thresholds(self.regression.base, [level] if level else [])

    def coefficients(self, x: Floats) -> dict[str, Floats]:
        """A single family has an intercept: its log scale where all terms are 0."""
        model, regression = self.model, self.regression
        values = (regression.pilot.effects + x[..., model.k :]) / regression.standard.scale
        terms = dict(zip(regression.design.names, np.moveaxis(values, -1, 0), strict=True))
        if model.modelled_from or len(model.families) > 1:
            return terms
        (family,), (own,) = model.families, self.data.plain.distribution(model, x).parameters
        with np.errstate(all="ignore"):
            log_scale = log_scale_of(family, own)
        return {INTERCEPT: log_scale - values @ regression.standard.centre} | terms

    def refuse_regression(self, what: str) -> None:
        raise InputError(f"{what} takes no fit with a formula, a pool or a trend.")

    def tested(self, x: Floats) -> tuple[Distribution, Claims]:
        """Every claim is first scaled to the centre of the design."""
        model, regression = self.model, self.regression
        law = self.data.plain.distribution(model, x)
        if model.modelled_from:
            return law, regression.tail_claims(model.modelled_from)[0]
        shifts = (regression.standard.rows @ x[model.k :])[regression.design.index]
        return replace(law, deductible=0.0), rescaled(regression.base, np.exp(-shifts))

    def loo_terms(self) -> ShiftedTerms:
        return self.score_terms(self._cuts)

    def score_terms(self, cuts: Floats) -> ShiftedTerms:
        return _representatives(self.regression, cuts)

    @property
    def floors(self) -> Numbers:
        if not (level := self.model.modelled_from):
            return 0.0
        return self.data.deductible * self.observed.amount / self.regression.tail_claims(level)[0].amount

    @property
    def kinds(self) -> np.ndarray:
        return self.regression.design.index

    def beyond_terms(self, x: Floats) -> float:
        """Its terms are only a sample of the claims, too. A few draws show what that misses."""
        if not self.model.modelled_from:
            return 0.0
        few, terms, counts = some_draws(x, _FEW_DRAWS), self.loo_terms(), self.observed.count
        sampled = terms.count @ ShiftedLikelihood(self.data, self.model, few)(terms)
        return float(np.mean(counts @ self.log_likelihoods(few, np.arange(len(counts))) - sampled))

    def log_likelihoods(self, x: Floats, rows: np.ndarray) -> Floats:
        terms = _shifted_terms(self.regression, self._cuts)
        logs = ShiftedLikelihood(self.data, self.model, x)(terms.take(rows))
        if not (level := self.model.modelled_from):
            return logs
        scores = head_scores(self.regression.base, level)
        return logs + (scores - np.where(scores, self.regression.centred.jacobians, 0.0))[rows, None]

    def of_risks(self, x: Floats, rows: np.ndarray, threshold: float = 0.0) -> Distribution:
        risks = self.regression.risks_of(rows)._replace(threshold=threshold)
        return replace(self.data, risks=risks).distribution(self.model, x)

    def of_rows(self, x: Floats, rows: np.ndarray) -> Distribution:
        model, regression = self.model, self.regression
        index = regression.design.index[rows]
        shifts = self.data.shifts(regression.standard.rows, x[..., model.k :])
        laws = self.data.plain.distribution(model, x[..., None, :])
        log_unit = laws.log_unit + shifts[..., index] + regression.centred.shifts[rows]
        return replace(laws, log_unit=log_unit, deductible=regression.claims.deductible[rows])


def problem_of(claims: Claims, model: Model) -> FittingProblem:
    regression = regression_of(claims)
    return RegressionProblem(claims, model, regression) if regression else FittingProblem(claims, model)


def common_scale(claims: Claims) -> Claims:
    """The claims themselves; under a regression, all rescaled to its centre."""
    return regression.base if (regression := regression_of(claims)) else claims
