"""Each claim's own log likelihood under a regression, where every draw shifts every claim."""

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.head import Blurred, Head
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.fitting.pointwise import ShiftedTerms, Terms, terms_of
from bayesloss.severity.fitting.tails import coarsened
from bayesloss.severity.regression.adjusted import Regression
from bayesloss.severity.regression.data import Regressed

_POINTS, _EXTREMES, _IN_CLASS = 600, 100, 60


def shifted_terms(regression: Regression, cuts: Floats) -> ShiftedTerms:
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


def representatives(regression: Regression, cuts: Floats) -> ShiftedTerms:
    """The different claims; of many, the extremes and a sample of each class."""
    every = shifted_terms(regression, cuts)
    table = pd.DataFrame(every.terms._asdict()).assign(
        row=regression.design.index, first=range(len(every.rows))
    )
    table = table.groupby(["upper", "lower", "floor", "row"], as_index=False).agg(
        {"offset": "first", "count": "sum", "first": "first"}
    )
    every = ShiftedTerms(Terms(*table[list(Terms._fields)].to_numpy().T), every.rows[table["first"]])
    lower, upper, edges = every.terms.lower, every.terms.upper, np.log(cuts) + 1e-7
    classes = (np.searchsorted(edges, lower) + 1) * (len(cuts) + 2) + np.searchsorted(
        np.r_[edges, 1e9], upper
    )
    classes, parts = np.where(lower == upper, 0, classes), []
    for mine in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        is_far = not len(cuts) or lower[mine[0]] == upper[mine[0]]
        ends = _EXTREMES if is_far and len(mine) > _POINTS else 0
        middle = _sampled(
            every.take(mine[ends : len(mine) - ends]), _POINTS - 2 * ends if is_far else _IN_CLASS
        )
        parts += [every.take(mine[:ends]), middle, every.take(mine[len(mine) - ends :])]
    terms = Terms(*np.hstack([np.array(part.terms) for part in parts]))
    return ShiftedTerms(terms, np.vstack([part.rows for part in parts]))


class ShiftedLikelihood:
    """Called with terms, it gives an array of (term, draw)."""

    def __init__(self, data: Regressed, model: Model, x: Floats) -> None:
        self.data, self.coefficients, self.draws = data, x[:, model.k :], len(x)
        self.law = data.plain.distribution(model, x)
        pieces = (Blurred(*piece) if isinstance(piece, Head) else piece for piece in self.law.pieces)
        self.pieces = Pieces(pieces)

    def shifts(self, rows: Floats) -> Floats:
        return self.data.shifts(rows, self.coefficients).T + self.law.log_unit

    @np.errstate(all="ignore")
    def __call__(self, given: ShiftedTerms) -> Floats:
        (lower, upper, floor, offset, _), shifts = given.terms, self.shifts(given.rows)
        logs, wide, cut = np.empty(shifts.shape), upper > lower, floor > -np.inf
        logs[~wide] = self.pieces.log_density(upper[~wide, None] - shifts[~wide])
        logs[wide] = self.pieces.log_probability(*(end[wide, None] - shifts[wide] for end in (lower, upper)))
        logs[cut] -= self.pieces.log_probability(floor[cut, None] - shifts[cut], np.inf)
        # A tail model's coefficients are drawn apart, and can shift a claim beyond the end of a bounded tail.
        least = np.where(is_possible := np.isfinite(logs), logs, np.inf).min(axis=1, keepdims=True)
        return np.where(is_possible, logs, np.where(least < np.inf, least, -np.inf)) - offset[:, None]
