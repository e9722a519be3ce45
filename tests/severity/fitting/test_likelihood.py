"""The compiled likelihood against SciPy, against the distributions' own methods, and against differences."""

import numpy as np
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.severity import catalogue
from bayesloss.severity.families.table import FAMILIES
from bayesloss.severity.fitting import graphs
from bayesloss.severity.fitting.data import exact_rows, prepare
from bayesloss.severity.fitting.objective import Objective
from bayesloss.severity.sampling.priors import on_coordinates

PEAKED = [name for name, row in FAMILIES.items() if row.can_have_mode]
MODELS = [
    *FAMILIES,
    *(f"composite:{name}:burr" for name in FAMILIES),
    *(f"composite:gamma:{name}" for name in FAMILIES),
    *(f"mode:{name}:lognormal" for name in PEAKED if name != "stoppa"),
    *(f"mode:weibull:{name}" for name in PEAKED),
    *(f"mixture:{name}:lognormal" for name in FAMILIES),
]


@pytest.fixture(scope="module")
def awkward():
    """Exact, rounded and censored claims, with counts and three deductibles."""
    generator = np.random.default_rng(0)
    deductible = generator.choice([0, 50, 200], 90)
    amounts = deductible + np.ceil(generator.lognormal(3, 1, 90)) * 20
    rounding = generator.choice([0, 20], 90)
    count = generator.integers(1, 4, 90)
    return bl.Claims(
        amounts, deductible=deductible, limit=2000, rounding=rounding * (deductible != 50), count=count
    )


def nll_of(claims, logpdf, log_between):
    exact = claims.is_exact
    terms = np.empty(len(exact))
    terms[exact] = logpdf(claims.lower[exact])
    terms[~exact] = log_between(claims.lower[~exact], claims.upper[~exact])
    return -claims.count @ (terms - log_between(claims.deductible, np.inf))


def test_a_fit_has_the_likelihood_that_scipy_gives(awkward):
    fit = bl.fit(awkward, "burr")
    (p,) = fit.parameters
    burr = stats.burr12(p["gamma"], p["alpha"], scale=p["theta"])
    assert awkward.is_censored.any()
    assert fit.nll == pytest.approx(
        nll_of(awkward, burr.logpdf, lambda a, b: np.log(burr.sf(a) - burr.sf(b))), abs=1e-6
    )


@pytest.mark.parametrize("name", MODELS)
def test_value_and_gradient(awkward, name):
    data, model = prepare(awkward), catalogue.model(name)
    plain = Objective(data.coordinates(model), data.working)
    xs = np.random.default_rng(1).normal(0.1, np.linspace(0.3, 1.5, 200)[:, None], (200, model.k))
    x = xs[np.isfinite(plain(xs))][0]  # A Stoppa head's edge must lie below every claim.
    losses = data.distribution(model, x).ground_up
    assert plain(x)[0] + data.offset == pytest.approx(
        nll_of(awkward, losses.logpdf, losses.log_probability), rel=1e-9
    )
    prior = on_coordinates(bl.Priors(tail_index=(1.2, 3)), model, data)
    objective, steps = Objective(data.coordinates(model), data.working, prior), 1e-6 * np.eye(model.k)
    differences = (objective(x + steps) - objective(x - steps)) / 2e-6
    np.testing.assert_allclose(objective.gradient(x)[0], differences, rtol=1e-5, atol=1e-4)


def test_the_number_of_graphs_does_not_grow_with_the_models(simulated, awkward, monkeypatch):
    compiled, original = [], graphs.compile_graph
    monkeypatch.setattr(graphs, "compile_graph", lambda *a: compiled.append(a) or original(*a))
    monkeypatch.setattr(graphs, "_GRAPHS", {})
    bl.search(simulated, "gamma,composite:gamma:pareto,mixture:gamma:pareto", jobs=1)
    assert len(compiled) == 3
    ranking = bl.search(awkward, "*_pareto,*:weibull:*", jobs=1)
    ranking.best.sample(draws=300)
    assert len(ranking) > 40
    assert len(compiled) == 3


@pytest.mark.parametrize("own_deductibles", [False, True])
def test_a_large_book_is_compressed_but_its_nll_is_exact(own_deductibles):
    generator = np.random.default_rng(2)
    amounts = generator.lognormal(8, 1.2, 30_000)
    deductible = generator.uniform(0, 1500, len(amounts)) * own_deductibles
    claims = bl.Claims(amounts[amounts > deductible], deductible=deductible[amounts > deductible])
    data, fit = prepare(claims), bl.fit(claims, "lognormal")
    assert data.working.cost < exact_rows(claims).cost / 3
    np.testing.assert_array_equal(data.working.points[:, -100:], exact_rows(claims).points[:, -100:])

    def nll(mu, sigma):
        lognormal = stats.lognorm(sigma, scale=np.exp(mu))
        return lognormal.logsf(claims.deductible).sum() - lognormal.logpdf(claims.amount).sum()

    mu, sigma = fit.parameters[0].values()
    assert fit.nll == pytest.approx(nll(mu, sigma), abs=1e-5)
    assert all(
        nll(mu + a, sigma + b) > fit.nll for a, b in 3e-4 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    )
    posterior = fit.sample(draws=500)
    assert posterior.converged
    assert 0 < posterior.compression_error < 0.01
    assert posterior.loo.elpd == pytest.approx(-fit.aic / 2, abs=0.3)
