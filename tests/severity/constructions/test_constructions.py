"""Each construction, with every family on either side, against quadrature and the textbook's densities."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss.common.errors import InputError
from bayesloss.severity import catalogue
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

from ..textbook import TEXTBOOK, mp, typical

NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def models():
    """Each family meets the one seven rows on, in each construction that can pair them."""
    names = list(FAMILIES)
    for kind in ("composite", "mode", "mixture"):
        for i, name in enumerate(names):
            try:
                yield catalogue.model(f"{kind}:{name}:{names[(i + 7) % len(names)]}")
            except InputError:
                assert kind == "mode"


def example(model):
    first, second = typical(model.families[0]), typical(model.families[1], 0.55)
    if model.kind == "mixture":
        return distribution(model.name, first, second, share=0.3)
    head, tail = (
        {"shape": 1.5}
        if row.name == "inverse_gaussian"
        else {key: values[name] for key, name in row.unscaled.items()}
        if row.formulas
        else {name: values[name] for name in (row.parameters if row.is_power_law else row.shapes)}
        for row, values in zip(model.families, (first, second), strict=True)
    )
    for row, values in zip(model.families, (head, tail), strict=True):
        if row.is_power_law:  # Its slope must be one that the other family can have.
            values["alpha"] = 1.4
    is_fixed = model.kind == "mode" or any(row.is_power_law for row in model.families)
    return distribution(model.name, head, tail, threshold=2.5, slope=None if is_fixed else -0.7)


def integral(one, weight, lower=0.0, upper=np.inf):
    """Of weight(x) pdf(x), by Gauss panels in log x that crowd toward every threshold and edge."""
    kinks = [
        one.threshold,
        *(p["theta"] for p, row in zip(one.parameters, one.model.families, strict=True) if row.has_edge),
    ]
    steps = np.r_[0, np.geomspace(1e-12, 0.1, 12)]
    cuts = np.r_[np.sinh(np.linspace(-6, 6, 241)), np.add.outer(np.log(kinks), steps).ravel()]
    cuts = np.unique(cuts[~np.isnan(cuts)].clip(np.log(max(lower, 1e-80)), np.log(min(upper, 1e80))))
    half = np.diff(cuts)[:, None] / 2
    x = np.exp(cuts[:-1, None] + half * (1 + NODES))
    return np.sum(half * WEIGHTS * weight(x) * one.pdf(x) * x)


def textbook_forms(one):
    return [TEXTBOOK[row.name](**p) for row, p in zip(one.model.families, one.parameters, strict=True)]


MODELS = list(models())
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
each_splice = pytest.mark.parametrize(
    "model", [m for m in MODELS if m.is_spliced], ids=lambda model: model.name
)


@each_model
def test_density_is_the_textbooks(model):
    one = example(model)
    (first, second), x = textbook_forms(one), one.ppf([0.001, 0.2, 0.6, 0.99999])
    if model.is_spliced:
        at = mp.mpf(one.threshold)
        below, above = first.tails(at)[0], second.tails(at)[1]
        phi = first.pdf(at) * above / (second.pdf(at * (1 + 1e-14)) * below)
        assert (one.phi, one.share) == pytest.approx((float(phi), float(phi / (1 + phi))), rel=1e-11)
        expected = [(first.pdf(v) / below if v <= at else phi * second.pdf(v) / above) / (1 + phi) for v in x]
    else:
        expected = [0.7 * first.pdf(v) + 0.3 * second.pdf(v) for v in x]
    assert_allclose(one.pdf(x), np.array(expected, float), rtol=1e-10)


@each_splice
def test_continuous_and_smooth_at_the_threshold(model):
    one, step = example(model), 1e-5
    sides = [one.logpdf(one.threshold * np.exp(sign * step * np.array([1e-8, 1, 2]))) for sign in (-1, 1)]
    assert sides[0][0] == pytest.approx(sides[1][0], abs=1e-11)
    left, right = (np.dot([-3, 4, -1], side) / (2 * step) for side in sides)
    assert -left == pytest.approx(right, abs=1e-6)
    if model.kind == "mode":
        assert right == pytest.approx(0, abs=1e-6)
        assert one.mode() == pytest.approx(2.5, rel=1e-12)


@each_model
@pytest.mark.parametrize("deductible", [0.0, 2.0, 6.0])
def test_probabilities_and_quantiles(model, deductible):
    one = example(model).above(deductible)
    assert integral(one, np.ones_like, deductible) == pytest.approx(1, rel=1e-10)
    levels = np.array([1e-3, 0.3, 0.9])
    amounts = one.ppf(levels)
    assert_allclose([integral(one, np.ones_like, deductible, x) for x in amounts], levels, rtol=1e-9)
    assert_allclose(one.cdf(amounts), levels, rtol=1e-9)
    assert_allclose(one.sf(one.isf([1e-200, 1e-9, 0.4])), [1e-200, 1e-9, 0.4], rtol=1e-10)
    assert (
        one.pdf(one.mode() * (1 + 1e-13) + 1e-300) >= one.pdf(one.ppf(np.linspace(0.005, 0.995, 100))).max()
    )


@each_model
@pytest.mark.parametrize("deductible", [0.0, 2.0])
def test_risk_measures_against_quadrature(model, deductible):
    one = example(model).above(deductible)
    low, var, high = one.value_at_risk([0.1, 0.95, 0.9999])

    def expect(weight, *cuts):
        value = sum(integral(one, weight, *bounds) for bounds in pairwise(cuts))
        return pytest.approx(value, rel=1e-9, abs=0)

    def unlimited(order, weight, start):
        assert not order < one.tail_index < order + 0.15, "too slow a decay for the quadrature"
        return expect(weight, start, np.inf) if order < one.tail_index else np.inf

    assert one.mean() == unlimited(1, lambda x: x, deductible)
    assert one.var() == unlimited(2, lambda x: (x - one.mean()) ** 2, deductible)
    assert one.tvar(0.95) == unlimited(1, lambda x: x / 0.05, var)
    assert one.tail_moment(2, 0.95) == unlimited(2, lambda x: x**2 / 0.05, var)
    assert one.mean_excess(low) == unlimited(1, lambda x: (x - low) / 0.9, low)
    assert one.lev(var) == expect(lambda x: np.minimum(x, var), deductible, var, np.inf)
    assert one.lev(high, 5) == expect(lambda x: np.minimum(x, high) ** 5, deductible, high, np.inf)
    for retention, limit in [(low, var), (high, 0.5 * high)]:
        paid = expect(lambda x: np.minimum(x - retention, limit), retention, retention + limit, np.inf)  # noqa: B023
        assert one.layer(limit, retention) == paid


@each_model
def test_tail_index_is_the_decay_of_the_survival_function(model):
    one = example(model)
    with np.errstate(invalid="ignore"):
        decay = (one.logsf(1e100) - one.logsf(1e101)) / np.log(10)
    assert decay == pytest.approx(one.tail_index, rel=1e-9) if one.tail_index < np.inf else not decay < 1000


@each_model
def test_reported_parameters_rebuild_the_distribution(model):
    one = example(model)
    again = distribution(model.name, one.parameters, threshold=one.threshold, share=one.share)
    assert_allclose(again.ppf([0.01, 0.5, 0.999]), one.ppf([0.01, 0.5, 0.999]), rtol=1e-11)
    assert len(Coordinates(model).names) == model.k


@pytest.mark.parametrize("model", MODELS[::10], ids=lambda model: model.name)
def test_draws(model):
    one = example(model).above(1.0)
    assert stats.kstest(one.rvs(3000, random_state=3), one.cdf).pvalue > 0.01


def test_every_standard_model_works_at_wild_coordinates():
    generator, levels = np.random.default_rng(8), np.array([[0.05], [0.995]])
    for model in catalogue.standard_models():
        coordinates = Coordinates(model)
        draws = Distribution(model, coordinates.pieces(generator.normal(0, 1.2, (4, model.k))))
        var = draws.value_at_risk(levels)
        fits = (var > 1e-300) & (var < 1e300)
        assert_allclose(
            draws.cdf(var)[fits], np.broadcast_to(levels, var.shape)[fits], rtol=1e-7, err_msg=model.name
        )
        tvar = draws.tvar(levels)
        assert np.all(tvar >= var), model.name
        assert np.all(np.isinf(tvar) | (draws.tail_index > 1)), model.name
