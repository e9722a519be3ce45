"""The share of claims that is paid, by a logistic regression on the same terms as the amounts."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.claims.zeros import known_paid, zero_rows
from bayesloss.experience.columns.origin import COVARIATE
from bayesloss.reading.side import blank
from bayesloss.severity.regression.centred import Standard
from bayesloss.severity.regression.design.expression import Covariates
from bayesloss.severity.regression.design.matrix import Design, distinct_rows
from bayesloss.severity.regression.design.new_values import column_at
from bayesloss.severity.regression.design.profile import has_levels

_SPREADS = np.geomspace(0.03, 3, 9)  # Of the pooled groups' logits. The likeliest is taken.
_INTERCEPT_SD = 5.0
_STEPS = 50


class Tally(NamedTuple):
    """The numbers of claims, paid and not, that would say as much of the share paid."""

    paid: float
    unpaid: float

    @property
    def share(self) -> float:
        return self.paid / (self.paid + self.unpaid)


def _terms(standard: Standard, rows: Floats) -> Floats:
    """An intercept, and these standard rows without the trend."""
    return np.c_[np.ones(len(rows)), rows * ~standard.design.is_trend]


class Logistic(NamedTuple):
    """The normal approximation of the posterior, and the log of the evidence."""

    standard: Standard
    mean: Floats
    covariance: Floats
    evidence: float

    def shares(self, rows: Floats) -> Floats:
        return expit(_terms(self.standard, rows) @ self.mean)

    def tally(self, rows: Floats, weights: Floats) -> Tally:
        """For a mix of standard rows, with these weights among its paid claims."""
        odds = weights / weights.sum() * np.exp(-_terms(self.standard, rows) @ self.mean)
        share, slope = 1 / (1 + odds.sum()), odds @ _terms(self.standard, rows) / odds.sum()
        size = 1 / (slope @ self.covariance @ slope * share * (1 - share))
        return Tally(float(size * share), float(size * (1 - share)))


def _fitted(standard: Standard, terms: Floats, paid: Floats, unpaid: Floats, spread: float) -> Logistic:
    precision, mean = np.r_[_INTERCEPT_SD, standard.prior_sd(spread)] ** -2.0, np.zeros(terms.shape[1])
    for _ in range(_STEPS):
        shares = expit(terms @ mean)
        curvature = ((paid + unpaid) * shares * (1 - shares) * terms.T) @ terms + np.diag(precision)
        step = np.linalg.solve(curvature, (paid - (paid + unpaid) * shares) @ terms - precision * mean)
        mean += step / max(np.abs(terms @ step).max() / 2, 1.0)
        if np.abs(step).max() < 1e-8:
            break
    likelihood = paid @ log_expit(terms @ mean) + unpaid @ log_expit(-terms @ mean)
    penalty = precision @ mean**2 + np.linalg.slogdet(curvature)[1] - np.log(precision).sum()
    return Logistic(standard, mean, np.linalg.inv(curvature), float(likelihood - penalty / 2))


def _placed(claims: Claims, design: Design) -> tuple[Covariates, Floats]:
    """The zeros whose risk factors the design knows. They stand for those with a blank one too.

    A level without a paid claim is in no profile, so its zeros say nothing of any.
    """
    zeros, used = zero_rows(claims), {name for term in design.terms for name in term.variables}
    if not (claims.zeros and used and all(COVARIATE + name in zeros for name in used)):
        return {}, np.zeros(0)
    wanted = {name: zeros[COVARIATE + name] for name in used}
    fixed = [term for term in design.terms if not term.is_pooled]
    is_known = ~np.any([blank(values) for values in wanted.values()], axis=0)
    counts = zeros["count"] * claims.zeros / max(zeros["count"][is_known].sum(), 1)
    for name in (name for name in used if has_levels(fixed, name)):
        is_known &= np.isin(wanted[name], claims.covariates[name])
    return {name: values[is_known] for name, values in wanted.items()}, counts[is_known]


def logistic_of(claims: Claims, standard: Standard) -> Logistic | None:
    """None without zeros whose risk factors are known."""
    design = standard.design
    wanted, zeros = _placed(claims, design)
    if not len(zeros):
        return None
    rows = np.zeros((len(zeros), len(design.terms)))
    for j, term in enumerate(design.terms):
        if term.variables:
            rows[:, j] = column_at(term, claims.covariates, design.rows[design.index, j], wanted)
        if not np.isfinite(rows[:, j]).all():
            raise InputError(f"{claims.name}: the term {term.name!r} has no finite value for some zeros.")
    counts = np.r_[np.bincount(design.index, known_paid(claims)), zeros]
    terms, index = distinct_rows(_terms(standard, np.vstack([standard.rows, standard.of(rows)])))
    is_paid = np.arange(len(counts)) < len(design.rows)
    paid, unpaid = (np.bincount(index, counts * mine) for mine in (is_paid, ~is_paid))
    spreads = _SPREADS if design.is_pooled.any() else _SPREADS[:1]
    return max((_fitted(standard, terms, paid, unpaid, x) for x in spreads), key=lambda fit: fit.evidence)
