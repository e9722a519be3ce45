"""Claims that share parameters share their work, and get what they would get one by one."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.gradient import NullTypeGradError
from pytensor.graph.traversal import toposort

import bayesloss as bl
from bayesloss import distributions as bd
from bayesloss.engine.ops.distinct import distinct

pytestmark = pytest.mark.usefixtures("uncompiled")

N = 40
GENERATOR = np.random.default_rng(1)
GROUP, OTHER = GENERATOR.integers(3, size=N), GENERATOR.integers(2, size=N)
DESIGN, YEARS = np.eye(3)[GROUP], GENERATOR.normal(size=N)
AMOUNTS = np.minimum(0.6 + GENERATOR.lognormal(size=N), 5.0)

# Of three parameters and a function that makes data: a value for each claim, and how many can differ.
WAYS = {
    "index": (lambda x, data: x[data(GROUP)], 3),
    "from the end": (lambda x, data: x[data(GROUP) - 3], 3),
    "two indices": (lambda x, data: pt.outer(x, x[:2])[data(GROUP), data(OTHER)], 6),
    "column": (lambda x, data: pt.outer(x, x)[data(GROUP)][:, 1], 3),
    "dot": (lambda x, data: data(DESIGN) @ x, 3),
    "dot from the left": (lambda x, data: pt.dot(x, data(DESIGN.T)), 3),
    "sum": (lambda x, data: (data(DESIGN) * x).sum(axis=1), 3),
    "sum down": (lambda x, data: (data(DESIGN.T) * x[:, None]).sum(axis=-2), 3),
    "dummy": (lambda x, data: x[0] + x[1] * x[2] * data(1.0 * OTHER), 2),
    "covariate": (lambda x, data: x[data(GROUP)] + 0.1 * data(YEARS), N),
    "running sum": (lambda x, data: 0.1 * pt.cumsum(x[data(GROUP)]), N),
    "reversed": (lambda x, data: x[data(GROUP)][::-1] + x[data(GROUP)], N),
}


def spliced(make, effect, c, **terms):
    shapes = {"sigma": 0.8}, {"alpha": 2 + effect}
    return make("composite:lognormal:pareto", *shapes, threshold=2 + effect, slope_coordinate=c, **terms)


def numeric(effect, amounts, scale=1.0, deductible=0.5):
    law = spliced(bl.distribution, effect, -0.3).above(deductible / scale)
    return np.where(amounts < 5, law.logpdf(amounts / scale) - np.log(scale), law.logsf(5 / scale))


def logp(effect, amounts=AMOUNTS, deductible=0.5, **terms):
    return pm.logp(
        spliced(bd.Composite.dist, effect, -0.3, deductible=deductible, limit=5.0, **terms), amounts
    )


def longest(logs, name, given):
    """The most values for which the graph calls this kernel function at once."""
    calls = [n for n in toposort([logs]) if getattr(getattr(n.op, "scalar_op", None), "name", "") == name]
    return max(x.size for x in pytensor.function(list(given), [n.outputs[0] for n in calls])(*given.values()))


def differences(function, at):
    return [(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]


@pytest.mark.parametrize(
    ("way", "is_swappable"), [(way, False) for way in WAYS] + [(way, True) for way in ("two indices", "dot")]
)
def test_values_and_gradients_where_the_parameters_happen_to_be_equal(way, is_swappable):
    (make, rows), x, at, weights = WAYS[way], pt.dvector(), np.full(3, 0.4), np.linspace(1, 2, N)
    with pm.Model() as model:
        effect = make(x, (lambda a: pm.Data(f"d{len(model.data_vars)}", a)) if is_swappable else pt.as_tensor)
        logs = logp(effect, scale=pt.exp(effect))
    effects = pytensor.function([x], effect)

    def expected(at):
        return numeric(effects(at), AMOUNTS, np.exp(effects(at)))

    function = pytensor.function([x], [logs, pytensor.grad(logs @ weights, x)])
    for point in (at, at * [1, 2, -1]):
        assert_allclose(function(point)[0], expected(point), rtol=1e-11)
        assert_allclose(function(point)[1], differences(lambda at: expected(at) @ weights, point), rtol=1e-6)
    assert longest(logs, "log_probability", {x: at}) == rows


def test_pieces_are_shared_where_scales_are_not_and_only_censored_claims_pay_for_the_limit():
    x, at = pt.dvector(), np.array([0.1, 0.5, 0.9])
    logs = logp(x[GROUP], scale=np.exp(YEARS))
    assert_allclose(logs.eval({x: at}), numeric(at[GROUP], AMOUNTS, np.exp(YEARS)), rtol=1e-11)
    assert longest(logs, "inverse_slope", {x: at}) == 3
    alone = pm.logp(bd.Pareto.dist(x[0], np.exp(YEARS), limit=5.0), AMOUNTS)
    assert longest(alone, "log_probability", {x: at}) == np.sum(AMOUNTS == 5) > 0


def test_swapped_data_are_grouped_again():
    x, at = pt.dvector(), np.array([0.1, 0.5, 0.9, -9.0])  # No claim has the last, which is impossible.
    with pm.Model():
        group, cut, amounts = pm.Data("group", GROUP), pm.Data("cut", 0.5 * OTHER), pm.Data("y", AMOUNTS)
        logs = logp(x[group], amounts, cut)
        function = pytensor.function([x], [logs, pytensor.grad(logs.sum(), x)])
        for n in (N, 7, 1, 0):
            new = {"group": GROUP[::-1][:n], "cut": np.linspace(0, 0.5, n), "y": AMOUNTS[:n]}
            pm.set_data(new)

            def expected(at, new=new):
                return numeric(at[new["group"]], new["y"], 1.0, new["cut"]) if len(new["y"]) else np.empty(0)

            assert_allclose(function(at)[0], expected(at), rtol=1e-11)
            assert_allclose(function(at)[1], differences(lambda at: expected(at).sum(), at), rtol=1e-6)


def test_figures_follow_an_intervention_on_what_the_claims_shared():
    with pm.Model() as model:
        claim = bd.Pareto("x", 2, pm.Deterministic("theta", pm.LogNormal("thetas", shape=3)[GROUP]))
        pm.Deterministic("var", bd.value_at_risk(claim, 0.99))
    assert_allclose(pm.do(model, {"theta": AMOUNTS})["var"].eval(), 9 * AMOUNTS)


def test_a_shared_variable_that_is_not_data_has_a_gradient_for_each_claim():
    effect = pytensor.shared(np.zeros(N), "effect")
    expected = (numeric(1e-6, AMOUNTS) - numeric(-1e-6, AMOUNTS)) / 2e-6
    assert_allclose(pytensor.grad(logp(effect).sum(), effect).eval(), expected, rtol=1e-6, atol=1e-8)
    with pm.Model(), pytest.raises(NullTypeGradError):
        pytensor.grad(logp(data := pm.Data("effect", np.zeros(N))).sum(), data)


def test_the_hessian_of_grouped_and_censored_claims():
    """An exponential's log likelihood in its log scale bends by the sum of the excesses over that scale."""
    with pm.Model() as model:
        theta = pt.exp(pm.Flat("effect", shape=3)[pm.Data("group", GROUP)])
        bd.Exponential("x", theta, deductible=0.5, limit=5.0, observed=AMOUNTS)
    at = np.array([0.1, 0.5, 0.9])
    found = pm.find_hessian({"effect": at}, model=model, negate_output=False)
    assert_allclose(found, -np.diag(np.bincount(GROUP, AMOUNTS - 0.5) / np.exp(at)), rtol=1e-6, atol=1e-9)


@pytest.mark.slow
def test_the_hessian_of_a_splice():
    with pm.Model() as model:
        effect = pm.Flat("effect", shape=3)[pm.Data("group", GROUP)]
        make = lambda *args, **options: bd.Composite("x", *args, **options)  # noqa: E731
        spliced(make, effect, -0.3, deductible=0.5, limit=5.0, observed=AMOUNTS)
    at, steps = np.array([0.1, 0.5, 0.9]), 1e-4 * np.eye(3)
    bends = [
        sum(k * numeric((at + i * step)[GROUP], AMOUNTS).sum() for i, k in ((-1, 1), (0, -2), (1, 1)))
        for step in steps
    ]
    with pytensor.config.change_flags(mode="NUMBA"):  # In Python, a sum may have only 32 terms.
        found = pm.find_hessian({"effect": at}, model=model, negate_output=False)
    assert_allclose(found, np.diag(bends) / 1e-8, rtol=1e-4, atol=1e-6)


def test_distinct_columns_are_those_of_numpy():
    keys = np.random.default_rng(2).choice([0.0, 1.0, 2.0, 0.1, np.inf, 1e300], (4, 3000))
    first, which = distinct(keys)
    assert sorted(np.unique(keys, axis=1, return_index=True)[1]) == first.tolist()
    assert np.array_equal(keys[:, first[which]], keys)
