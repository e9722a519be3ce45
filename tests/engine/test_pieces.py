"""Models of any number of pieces, against the same sums made with SciPy."""

from functools import partial

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss.engine.kernels.points import log_densities
from bayesloss.engine.kernels.table import FREE_A, KERNELS
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.families.pieces import Piece
from bayesloss.severity.families.table import FAMILIES

from .graphs import log_likelihood

PYTHON = pytensor.compile.Mode("py", None)
# Each is a family, its logs and location, and the distribution of y that they stand for.
PARTS = [
    ("lognormal", (0.0, 0.0, np.log(2), -0.5), stats.norm(-0.5, 0.5)),
    ("gamma", (np.log(3), 0.0, 0.0, -1.0), stats.loggamma(3, -1.0)),
    ("loglogistic", (0.0, 0.0, np.log(1.5), 0.4), stats.logistic(0.4, 1 / 1.5)),
    ("inverse_weibull", (0.0, 0.0, np.log(2), 0.2), stats.gumbel_r(0.2, 0.5)),
    ("single_pareto", (0.0, 0.0, np.log(1.2), -3.0), stats.expon(-3.0, 1 / 1.2)),
]
POINTS = np.array([np.linspace(-2, 3, 600), 1.0 + np.arange(600) % 3])
INTERVALS = np.array([[-2.5, 0.1, 2.0], [np.inf, 1.3, np.inf], [-9.0, 2.0, 3.0]])
each_form = pytest.mark.parametrize(
    ("count", "meet"), [(1, True), (2, True), (2, False), (3, True), (3, False), (5, False)]
)


def model(count, meet):
    """The pieces, their density, and their mass in an interval."""
    cuts = np.r_[-np.inf, np.linspace(-0.31, 0.93, count - 1), np.inf]
    windows = [cuts[k : k + 2] if meet else (-np.inf, np.inf) for k in range(count)]
    parts = list(zip(PARTS, 1 / (2.0 + np.arange(count)), windows, strict=False))
    pieces = np.array([(FAMILIES[name].code, *logs, np.log(w), *cut) for (name, logs, _), w, cut in parts])

    def density(y):
        return sum(w * law.pdf(y) * (y > cut[0]) * (y <= cut[1]) for (*_, law), w, cut in parts)

    def mass(low, high):
        return sum(w * (law.sf(np.clip(low, *c)) - law.sf(np.clip(high, *c))) for (*_, law), w, c in parts)

    return pieces, density, mass


@each_form
def test_log_likelihood_and_its_gradient(count, meet):
    pieces, density, mass = model(count, meet)
    both = partial(log_likelihood, points=POINTS, intervals=INTERVALS)
    found, gradient = both(pieces)
    expected = POINTS[1] @ np.log(density(POINTS[0])) + INTERVALS[2] @ np.log(mass(*INTERVALS[:2]))
    assert found == pytest.approx(expected, rel=1e-12)
    for k, j in [(k, j) for k in range(count) for j in (3, 4, 5)] + [(1, 1)] * (count > 1):
        step = np.zeros(pieces.shape)
        step[k, j] = 1e-6
        difference = (both(pieces + step)[0] - both(pieces - step)[0]) / 2e-6
        assert gradient[k, j] == pytest.approx(difference, rel=1e-6, abs=1e-5)


@each_form
def test_log_densities(count, meet):
    pieces, density, _ = model(count, meet)
    halved = pieces - np.log(2) * (np.arange(8) == 5)
    found = log_densities(np.array([pieces.ravel(), halved.ravel()]), POINTS[0])
    assert_allclose(np.exp(found), np.outer(density(POINTS[0]), [1, 0.5]), rtol=1e-12)


@each_form
def test_quantiles(count, meet):
    pieces, _, mass = model(count, meet)
    y = np.array([-1.5, -0.2, 0.5, 2.0])
    below, above = np.log(mass(-np.inf, y)), np.log(mass(y, np.inf))
    assert_allclose(v.quantile(pieces, below, above), y, rtol=1e-10)
    variable = pt.dvector()
    graph = v.quantile(pieces, variable, above)
    assert_allclose(graph.eval({variable: below}, mode="NUMBA" if count == 5 else PYTHON), y, rtol=1e-10)


def test_the_words_on_codes_serve_numbers_and_variables():
    codes, variable = np.array([float(family.code) for family in FAMILIES.values()]), pt.dvector()
    edges = [name in ("stoppa", "single_pareto") for name in FAMILIES]
    of_numbers, of_variables = (Piece(code, 0.0, 0.0, 0.0, 1.5).lowest() for code in (codes, variable))
    assert list(of_numbers == 1.5) == list(of_variables.eval({variable: codes}, mode=PYTHON) == 1.5) == edges
    assert [KERNELS[min(v.plain_code(row.code), len(KERNELS) - 1)] for row in FAMILIES.values()] == [
        row.kernel for row in FAMILIES.values()
    ]
    assert len(KERNELS) <= FREE_A
