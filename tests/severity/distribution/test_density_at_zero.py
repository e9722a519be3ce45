"""The density at zero is its limit from the right."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss import distributions as bd
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.families.table import FAMILIES

SHAPES = np.array([0.5, 1.0, 2.0])


@pytest.mark.parametrize(
    ("name", "parameters", "theirs"),
    [
        ("exponential", (2,), stats.expon(scale=2)),
        ("gamma", (SHAPES, 2), stats.gamma(SHAPES, scale=2)),
        ("weibull", (SHAPES, 2), stats.weibull_min(SHAPES, scale=2)),
        ("pareto", (3, 2), stats.lomax(3, scale=2)),
        ("burr", (3, SHAPES, 2), stats.burr12(SHAPES, 3, scale=2)),
        ("inverse_burr", (2, SHAPES / 2, 3), stats.burr(SHAPES / 2, 2, scale=3)),
        ("lognormal", (0, 9), stats.lognorm(9)),
        ("single_pareto", (1, 2), stats.pareto(1, scale=2)),
    ],
)
def test_families_agree_with_scipy(name, parameters, theirs):
    ours = bl.distribution(name, parameters)
    with np.errstate(all="ignore"):
        assert_allclose(ours.pdf(0), theirs.pdf(0), rtol=1e-12)
    assert np.all(ours.logpdf(-1) == -np.inf)
    assert np.all(ours.above(1).pdf(0) == 0)


def limit_of(law):
    near, nearer = law.logpdf([1e-100, 1e-200])
    return near if np.isclose(near, nearer) else np.inf if nearer > near else -np.inf


@pytest.mark.parametrize("value", [0.7, 1.0, 1.6])
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_family_takes_its_limit(family, value):
    law = bl.distribution(family.name, dict.fromkeys(family.parameters, value))
    assert law.logpdf(0) == pytest.approx(limit_of(law))


@pytest.mark.parametrize("shape", SHAPES)
def test_constructions_and_averages_take_their_limit(shape):
    mixture = bl.distribution("mixture:gamma:pareto", (shape, 2), (3, 4), share=0.25)
    spliced = bl.distribution("composite:weibull:pareto", {"tau": shape}, {"alpha": 2}, threshold=7, slope=-1)
    average = Average([bl.distribution("gamma", (shape, np.array([1.0, 5.0]))), mixture, spliced], [1, 2, 3])
    for law in (mixture, spliced, average):
        assert law.logpdf([0, -1]) == pytest.approx([limit_of(law), -np.inf])
    both = bl.distribution("mixture:gamma:weibull", (shape, 2), (shape, 4), share=0.25)
    assert both.logpdf(0) == pytest.approx(limit_of(both))


def test_a_fit_has_it_in_the_claims_own_unit(simulated):
    assert bl.fit(simulated, "exponential").distribution.pdf(0) == pytest.approx(1 / simulated.amount.mean())
    assert bl.fit(simulated, "tail:gpd:0.9").distribution.pdf(0) == 0


def test_pymc_has_it_too():
    logs = pm.logp(bd.Gamma.dist(SHAPES, 2), 0.0).eval(mode="FAST_COMPILE")
    assert_allclose(logs, [np.inf, np.log(0.5), -np.inf])
