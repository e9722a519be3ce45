"""Named parameters in ``fit.pymc_model()``: ``pm.do``, users' priors, flat ones, and regressions."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss.severity.sampling.priors import log_prior, on_coordinates

pytestmark = pytest.mark.usefixtures("uncompiled")

X = np.sort(bl.distribution("burr", (0.7, 3, 1000)).rvs(120, random_state=2))
LINE = np.array(["home", "shop", "mill"])[np.random.default_rng(0).integers(3, size=120)]
CLAIMS = bl.Claims(X * np.where(LINE == "mill", 2, 1), deductible=100, covariates={"line": LINE})
ACTING = {
    "pareto": "alpha theta",
    "lognormal": "mu sigma",
    "inverse_gaussian": "mu theta",
    "log_moyal": "alpha beta",
    "stoppa": "alpha tau theta",
    "composite:weibull:burr": "head_tau tail_alpha tail_gamma threshold",
    "composite:inverse_gaussian:pareto": "tail_alpha threshold",
    "mode:inverse_burr:lognormal": "head_tau head_gamma tail_sigma threshold",
    "composite:gamma:lognormal:pareto": "head_alpha middle_sigma tail_alpha middle_threshold",
    "mixture:gamma:lognormal": "first_alpha first_theta second_mu second_sigma share",
    "tail:gpd:0.5": "tail_xi tail_sigma share",
    "tail:lognormal:0.5": "tail_mu tail_sigma share",
    "tail:weibull:0.5": "tail_tau tail_theta share",
    "tail:burr:0.5": "tail_alpha tail_gamma tail_theta share",
}


def state(model, point=None):
    """Every named value at the start or at a point, and the log likelihood of each claim."""
    named = [*model.unobserved_RVs, *model.data_vars]
    outputs = [*model.replace_rvs_by_values(named), model.logp(model["amount"], sum=False)[0]]
    function = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore")
    *values, logs = function(model.initial_point() if point is None else point)
    return dict(zip((x.name for x in named), values, strict=True)), logs


def expected_logs(name, values):
    """Of the distribution that the named values describe, built from the textbook parameters."""
    model = bl.fit(CLAIMS, name).optimum.model
    sides = [
        {key: float(values[label + key]) for key in row.parameters if label + key in values}
        for label, row in zip(model.labels, model.families, strict=True)
    ]
    if model.modelled_from:
        u, above = values["threshold"], CLAIMS.amount[CLAIMS.amount > values["threshold"] * (1 + 1e-8)]
        if name == "tail:gpd:0.5":
            return stats.genpareto.logpdf(above, values["tail_xi"], u, values["tail_sigma"])
        return bl.distribution(model.families[0].name, *sides).above(u).logpdf(above)
    extras = {key: values.get(key) for key in ("threshold", "share")}
    if "middle_threshold" in values:
        extras["threshold"] = values["middle_threshold"], values["threshold"]
    return bl.distribution(name, *sides, **extras).above(100).logpdf(CLAIMS.amount)


@pytest.mark.parametrize("name", ACTING)
def test_a_named_parameter_acts_or_says_that_it_is_derived(name):
    fit = bl.fit(CLAIMS, name)
    model = fit.pymc_model()
    values, before = state(model)
    assert_allclose(before, expected_logs(name, values), rtol=1e-6)
    for key in (x.name for x in model.deterministics):
        changed = pm.do(model, {key: 0.97 * values[key]})
        if key not in ACTING[name].split():
            with pytest.raises(bl.InputError, match=f"{key} is derived"):
                changed.logp()
            continue
        after, logs = state(changed)
        assert after[key] == 0.97 * values[key]
        assert_allclose(logs, expected_logs(name, after), rtol=1e-6)
        assert changed.compile_logp()(changed.initial_point()) != pytest.approx(
            model.compile_logp()(model.initial_point()), abs=1e-5
        )


def test_nothing_is_drawn_once_a_derived_parameter_is_set():
    model = pm.do(bl.fit(CLAIMS, "tail:gpd:0.5").pymc_model(), {"threshold": 5000.0})
    with pytest.raises(bl.InputError, match="threshold is derived"):
        pm.draw(model["amount"])


def test_a_users_distributions_replace_the_defaults():
    fit, prior = bl.fit(CLAIMS, "pareto"), pm.Gamma.dist(20, 10)
    for _ in range(2):
        model = fit.pymc_model({"alpha": prior, "theta": pm.LogNormal.dist(7, 1)})
    assert {x.name for x in model.free_RVs} == {"alpha", "theta"}
    law = stats.lomax(1.5, scale=900)
    expected = np.sum(law.logpdf(CLAIMS.amount) - law.logsf(100))
    expected += stats.gamma.logpdf(1.5, 20, scale=0.1) + stats.lognorm.logpdf(900, 1, scale=np.exp(7))
    point = {"alpha_log__": np.log(1.5), "theta_log__": np.log(900)}
    assert model.compile_logp(jacobian=False)(point) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("composite:weibull:burr", "tail_theta"),
        ("composite:weibull:burr", "head_theta threshold"),
        ("composite:weibull:burr", "head_theta tail_theta"),
        ("mode:inverse_burr:lognormal", "tail_mu"),
        ("inverse_gaussian", "theta"),
        ("tail:lognormal:0.5", "tail_mu"),
    ],
)
def test_a_stated_scale_takes_a_coordinates_place(name, stated):
    fit = bl.fit(CLAIMS, name)
    given = {key: 0.99 * fit.map().quantities()[key] for key in stated.split()}
    model = fit.pymc_model(given)
    values, logs = state(model)
    assert len(model.free_RVs) == fit.k - len(given)
    assert {key: values[key] for key in given} == given
    assert_allclose(logs, expected_logs(name, values), rtol=1e-6)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"beta": 1.0}, "beta is not there.*These do: .*threshold"),
        ({"share": 0.5}, "share follows from the other parameters"),
        ({"head_theta": 1.0, "tail_mu": 1.0}, "tail_mu follows from"),
        ({"threshold": 900.0, "log_threshold": 0.0}, "log_threshold follows from"),
        ({"threshold": (1, 2)}, "one continuous PyMC distribution.*Priors"),
        ({"threshold": pm.Poisson.dist(3)}, "one continuous PyMC distribution"),
        ("weak", "or 'flat'"),
    ],
)
def test_priors_that_cannot_act_are_refused(priors, message):
    with pytest.raises(bl.InputError, match=message):
        bl.fit(CLAIMS, "mode:inverse_burr:lognormal").pymc_model(priors)


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("burr", {"theta": (300, 3000), "gamma": (2, 4)}),
        ("stoppa", {"theta": (100, 150)}),
        ("mode:inverse_burr:lognormal", {"head_tau": (0.5, 2), "tail_mu": (6, 8)}),
        ("mixture:gamma:lognormal", {"share": (0.1, 0.5), "mu": (7, 9)}),
        ("composite:weibull:burr", {"theta": (500, 2000)}),
        ("tail:gpd:0.5", {"xi": (-0.1, 0.8), "sigma": (500, 900)}),
    ],
)
def test_ranges_give_pymc_the_prior_that_the_engine_has(name, ranges):
    """The two differ by the Jacobian of the change from one's free variables to the other's coordinates."""
    fit, priors = bl.fit(CLAIMS, name), bl.Priors(parameters=ranges)
    model = fit.pymc_model(priors)
    beliefs = [x for x in model.potentials if x.name.endswith("_belief")]
    outputs = [model.logp([*model.free_RVs, *beliefs])]
    outputs += model.replace_rvs_by_values(model["amount"].owner.inputs[2:])
    function, start = model.compile_fn(outputs, inputs=model.value_vars), model.initial_point()

    def at(z):
        return np.array(function({key: x + step for (key, x), step in zip(start.items(), z, strict=True)}))

    gaps = []
    for z in np.random.default_rng(0).normal(0, 0.03, (3, fit.k)):
        jacobian = np.array([at(z + step)[1:] - at(z - step)[1:] for step in 1e-5 * np.eye(fit.k)]) / 2e-5
        logp, *x = at(z)
        gaps.append(logp - np.linalg.slogdet(jacobian)[1] - log_prior(fit.problem, priors, np.array(x)))
    assert np.ptp(gaps) < 2e-3
    objective = fit.problem.data.objective
    from_engine = objective(fit.optimum.model, on_coordinates(priors, fit.optimum.model, fit.problem.data))
    xs = np.array([at(z)[1:] for z in (np.zeros(fit.k), np.full(fit.k, 0.05))])
    assert (
        np.ptp(objective(fit.optimum.model)(xs) - from_engine(xs) - log_prior(fit.problem, priors, xs)) < 1e-8
    )


@pytest.mark.parametrize("effects", [{"formula": "line"}, {"pool": "line"}], ids=str)
def test_a_regression_has_its_likelihood_and_coefficients(effects):
    fit = bl.fit(CLAIMS, "lognormal", **effects)
    values, logs = state(model := fit.pymc_model("flat"))
    assert -logs.sum() == pytest.approx(fit.nll)
    assert_allclose(values["coefficient"], fit.coefficients()["estimate"][1:])
    assert_allclose(model.compile_dlogp()(model.initial_point()), 0, atol=1e-4)
    term = "group_effect" if "pool" in effects else model.coords["term"][0]
    values, logs = state(pm.do(fit.pymc_model(), {term: 2 * values[term] + 0.3}))
    shifts = np.select([np.char.find(name, LINE) > 0 for name in model.coords["term"]], values["coefficient"])
    law = stats.lognorm(values["sigma"], scale=np.exp(values["mu"] + shifts - shifts.mean()))
    assert_allclose(logs, law.logpdf(CLAIMS.amount) - law.logsf(100))


def test_a_term_and_a_spread_take_priors_and_a_tail_models_are_derived():
    model = bl.fit(CLAIMS, "lognormal", pool="line").pymc_model({"sd(line)": pm.Exponential.dist(4)})
    assert pm.logp(model["sd(line)"], 0.5).eval() == pytest.approx(np.log(4) - 2)
    fit = bl.fit(CLAIMS, "tail:gpd:0.5", formula="line")
    assert_allclose(state(model := fit.pymc_model())[0]["coefficient"], fit.coefficients()["estimate"])
    with pytest.raises(bl.InputError, match="coefficient is derived"):
        pm.do(model, {"coefficient": np.zeros(2)}).logp()
