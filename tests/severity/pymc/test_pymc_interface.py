"""The PyMC distributions, evaluated by PyTensor's Python back end so that nothing waits for a compiler."""

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc import testing
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.utils import ParameterValueError
from scipy import stats

from bayesloss import distributions as bd
from bayesloss.common.errors import InputError
from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

CLASSES = {"composite": bd.Composite, "mode": bd.ModeMatched, "mixture": bd.Mixture}

# Each way to give a construction. The first has three roots.
FORMS = [
    (
        "composite:inverse_gaussian:loglogistic",
        [{"mu": 3.06, "theta": 3.44}, {"gamma": 2.62, "theta": 1.76}],
        {"root": 1},
    ),
    (
        "composite:gamma:burr",
        [{"alpha": 3.0}, {"alpha": 1.2, "gamma": 1.8}],
        {"threshold": 2.0, "slope": -0.4},
    ),
    (
        "composite:inverse_gaussian:stoppa",
        [{"shape": 2.0}, {"alpha": 2.0, "tau": 3.0}],
        {"threshold": 2.0, "slope_coordinate": 0.3},
    ),
    ("composite:lognormal:single_pareto", [{"mu": -0.2, "sigma": 0.6}, {"alpha": 1.8}], {}),
    ("composite:single_pareto:weibull", [{"alpha": 0.7, "theta": 0.3}, {"tau": 0.8}], {"threshold": 2.0}),
    ("mode:weibull:generalized_pareto", [{"tau": 3.0, "theta": 2.0}, {"alpha": 2.0, "tau": 4.0}], {}),
    ("mode:lognormal:log_moyal", [{"sigma": 0.5}, {"beta": 0.3}], {"threshold": 2.0}),
    ("mixture:pareto:gamma", [{"alpha": 2.0, "theta": 3.0}, {"alpha": 4.0, "theta": 0.5}], {"share": 0.7}),
]
each_form = pytest.mark.parametrize(
    ("model", "parameters", "options"), FORMS, ids=[form[0] for form in FORMS]
)


pytestmark = pytest.mark.usefixtures("uncompiled")


def single(name):
    return getattr(bd, name.title().replace("_", ""))


def variable(model, parameters, **options):
    return CLASSES[model.split(":")[0]].dist(model, *parameters, **options)


def run_pymcs_checks(dist, domains, reference):
    """``reference(**parameters)`` has SciPy's methods. The checks also try values outside each domain."""
    amounts = testing.Domain([0, 0.011, 0.8, 2.1, 90, np.inf])
    for check, method in [
        (testing.check_logp, "logpdf"),
        (testing.check_logcdf, "logcdf"),
        (testing.check_logccdf, "logsf"),
    ]:
        check(
            dist,
            amounts,
            domains,
            lambda value, m=method, **p: getattr(reference(**p), m)(value),
            n_samples=-1,
        )
    testing.check_icdf(dist, domains, lambda q, **p: reference(**p).ppf(q), n_samples=-1)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_pymcs_checks_of_each_family(family):
    domains = {name: testing.Domain([0, 1.6, np.inf]) for name in family.parameters}
    domains |= {name: testing.Domain([-np.inf, -1.6, np.inf]) for name in family.real}
    edge = -np.inf if family.name == "lognormal" else 0
    domains[family.scale] = testing.Domain([edge, 0.5, 3.0, np.inf])
    run_pymcs_checks(single(family.name), domains, lambda **p: distribution(family.name, p))


@each_form
def test_pymcs_checks_of_each_construction(model, parameters, options):
    name = next(key for key in parameters[0] if key != "mu")

    def varied(shape):
        return [parameters[0] | {name: shape}, parameters[1]]

    class Adapter:
        @staticmethod
        def dist(shape):
            return variable(model, varied(shape), **options)

    domains = {"shape": testing.Domain([0, parameters[0][name], 1.01 * parameters[0][name], np.inf])}
    run_pymcs_checks(Adapter, domains, lambda shape: distribution(model, *varied(shape), **options))


@each_form
def test_logp_and_gradient_with_a_scale_deductibles_and_limits(model, parameters, options):
    free = {name: value for name, value in options.items() if name != "root"}
    groups = [*parameters, free | {"scale": 1.1}]
    at = np.array([value for group in groups for value in group.values()])
    x = pt.dvector()
    places = iter(range(len(at)))
    head, tail, extras = ({name: x[next(places)] for name in group} for group in groups)
    amounts = [0.6, 0.5, 1.0, 40, 7]
    terms = {"deductible": [0, 0.5, 0.5, 3, 0], "limit": [np.inf, 9, 1.0, 40, np.inf]}
    logp = pm.logp(variable(model, [head, tail], **(options | extras), **terms), amounts).sum()
    value, gradient = (pytensor.function([x], output) for output in (logp, pytensor.grad(logp, x)))
    plain = distribution(model, *parameters, **options).above(np.divide(terms["deductible"], 1.1))
    scaled = np.divide(amounts, 1.1)
    logs = np.where(
        np.equal(amounts, terms["limit"]), plain.logsf(scaled), plain.logpdf(scaled) - np.log(1.1)
    )
    assert value(at) == pytest.approx(logs.sum(), rel=1e-12)
    expected = [(value(at + step) - value(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]
    assert_allclose(gradient(at), expected, rtol=1e-6, atol=1e-7, equal_nan=False)


def test_deductible_and_limit_far_in_the_tail():
    """A gamma of shape 2 survives with probability (1 + x) exp(-x)."""
    claim = bd.Gamma.dist(2, 1, deductible=[5, 1000], limit=[50, 2000])
    seen = np.log([6, 1001]) - [5, 1000]
    assert_allclose(pm.logp(claim, [50, 2000]).eval(), np.log([51, 2001]) - [50, 2000] - seen, rtol=1e-12)
    assert_allclose(pm.logp(claim, [5, 1500]).eval(), np.log([5, 1500]) - [5, 1500] - seen, rtol=1e-12)
    assert_allclose(pm.logccdf(claim, [49, 1999]).eval(), np.log([50, 2000]) - [49, 1999] - seen, rtol=1e-12)
    assert pm.logp(claim, [4.9, 2001]).eval().tolist() == [-np.inf, -np.inf]
    assert pm.logcdf(claim, [4.9, 2000]).eval().tolist() == [-np.inf, 0]
    assert pm.logccdf(claim, [4.9, 2000]).eval().tolist() == [0, -np.inf]


def test_draws_respect_the_scale_the_deductible_and_the_limit():
    model, parameters, options = FORMS[1]
    draws = pm.draw(
        variable(model, parameters, **options, scale=10, deductible=8, limit=60, size=2000), random_seed=1
    )
    expected = distribution(model, *parameters, **options).above(0.8)
    assert (draws.min() >= 8, draws.max()) == (True, 60)
    assert stats.binomtest(int(np.sum(draws == 60)), 2000, expected.sf(6)).pvalue > 0.01
    assert stats.kstest(draws[draws < 60] / 10, lambda x: expected.cdf(x) / expected.cdf(6)).pvalue > 0.01


def test_no_root_is_impossible_and_draws_nan():
    claim = bd.Composite.dist("exponential:pareto", 1.0, (2.0, [1.0, 9.0]))
    assert np.isnan(pm.draw(claim, random_seed=1)).tolist() == [False, True]
    with pytest.raises(ParameterValueError, match="same slope"):
        pm.logp(claim, 1.0).eval()
    with pm.Model() as model:
        bd.Composite("x", "exponential:pareto", 1.0, (2.0, pm.Flat("theta")), observed=[1.0])
    assert model.compile_logp()({"theta": 9.0}) == -np.inf


class TestBurrSizes(testing.BaseTestDistributionRandom):
    pymc_dist = bd.Burr
    pymc_dist_params = expected_rv_op_params = {"alpha": 2.0, "gamma": 1.5, "theta": 3.0}  # noqa: RUF012
    checks_to_run = ("check_pymc_params_match_rv_op", "check_rv_size")


def test_broadcasting_resizing_and_pickling():
    shape = pt.as_tensor([[1.0], [2.0]])
    claim = cloudpickle.loads(cloudpickle.dumps(bd.Burr.dist(shape, shape, theta=np.float32([1, 2, 3]))))
    reference = stats.burr12([[1], [2]], [[1], [2]], scale=[1, 2, 3])
    assert_allclose(pm.logp(claim, 2).eval(), reference.logpdf(2), rtol=1e-13)
    draws = pm.draw(change_dist_size(claim, (4,), expand=True), random_seed=1)
    assert draws.shape == (4, 2, 3)
    assert len(np.unique(reference.cdf(draws).round(9))) == 24


@pytest.mark.parametrize(("options", "median"), [({}, 2.0), ({"deductible": 5}, 12.0), ({"limit": 1}, 1.0)])
def test_support_point_is_the_median(options, median):
    with pm.Model() as model:
        bd.Pareto("x", 1, 2, size=3, **options)
    testing.assert_support_point_is_expected(model, np.full(3, median))


def test_a_claim_that_is_not_observed_is_transformed_onto_its_support():
    with pm.Model() as model:
        bd.Weibull("plain", 2, 1)
        bd.Weibull("cut", 2, 1, deductible=3)
        bd.Stoppa("edged", 2, 2, 5)
    lowest = [model.rvs_to_transforms[rv].backward(-40.0, *rv.owner.inputs).eval() for rv in model.free_RVs]
    assert lowest == pytest.approx([0, 3, 5])
    assert "cut ~ Weibull(2, 1, 3)" in model.str_repr()


def test_predictive_draws_follow_new_data():
    with pm.Model():
        deductible = pm.Data("deductible", [1.0, 2.0])
        bd.Pareto(
            "x",
            pm.Gamma("alpha", 9, 3),
            1,
            deductible=deductible,
            observed=[3.0, 4.0],
            shape=deductible.shape,
        )
        pm.set_data({"deductible": [10.0, 20.0, 30.0]})
        draws = pm.sample_prior_predictive(5, random_seed=1).prior_predictive["x"].values
    assert draws.shape == (1, 5, 3)
    assert np.all(draws > [10, 20, 30])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.Burr.dist(1, 2), "takes its parameters"),
        (lambda: bd.Burr.dist(1, 2, 3, alpha=1), "once"),
        (lambda: bd.Pareto.dist(1, 2, 3), "once"),
        (lambda: bd.Pareto.dist(alpha=1, scale=2), "no other"),
        (lambda: bd.Pareto.dist("one", 2), "must be a number"),
        (lambda: bd.Composite.dist("burr", (1, 2), (1, 2)), "two families"),
        (lambda: bd.Composite.dist("gamma:pareto", (1, 2), (1, 2), threshold=1), "either both scales or"),
        (lambda: bd.Composite.dist("gamma:pareto", (1, 2), (1, 2), root=0.5), "integer"),
        (lambda: bd.ModeMatched.dist("gamma:weibull", (2, 2), (2, 2)), "one of these"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
