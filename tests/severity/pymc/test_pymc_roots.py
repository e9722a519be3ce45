"""Which root a composite with its scales takes."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss import distributions as bd

pytestmark = pytest.mark.usefixtures("uncompiled")

THREE_ROOTS = "composite:inverse_gaussian:loglogistic", (3.06, 3.44), (2.62, 1.76)
NAME, HEAD, TAIL = THREE_ROOTS
# The middle and the last of these meet at the three roots above, and the first two at one, below those.
LONG, FIRST = "composite:lognormal:inverse_gaussian:loglogistic", (60.0, 3.0)


def long(first=FIRST, **options):
    return bd.Composite.dist(LONG, first, TAIL, middle=HEAD, **options)


def test_the_danish_claims_choose_grun_and_miljkovics_root(danish):
    with pm.Model() as model:
        claim = bd.Composite(
            "x", "weibull:inverse_weibull", (16.094, 0.955), (1.555, 1 / 1.102), observed=danish.amount
        )
    assert model.compile_logp()({}) == pytest.approx(-3820.01, abs=0.01)
    assert bd.value_at_risk(claim, 0.99).eval() == pytest.approx(22.77, abs=0.03)


@pytest.mark.parametrize("root", range(3))
def test_the_density_the_draws_and_the_figures_take_the_likeliest_root(root):
    truth = bl.distribution(*THREE_ROOTS, root=root).above(0.2)
    amounts = np.minimum(truth.rvs(3000, random_state=root), 40)
    with pm.Model() as model:
        claim = bd.Composite("x", *THREE_ROOTS, scale=10, deductible=2, limit=400, observed=10 * amounts)
    logs = np.where(amounts < 40, truth.logpdf(amounts) - np.log(10), truth.logsf(40))
    assert model.compile_logp()({}) == pytest.approx(logs.sum())
    assert bd.derived(claim)["threshold"].eval() == pytest.approx(10 * truth.threshold)
    assert stats.kstest(pm.draw(claim, random_seed=1) / 10, truth.cdf).pvalue > 0.01


def best(theta, amounts):
    return -bl.roots(NAME, HEAD, (2.62, theta), amounts)["nll"].min()


def test_the_root_follows_the_parameters_and_leaves_the_gradient_finite():
    amounts = bl.distribution(*THREE_ROOTS, root=1).rvs(200, random_state=1)
    with pm.Model() as model:
        bd.Composite("x", NAME, HEAD, (2.62, pm.Flat("theta")), observed=amounts)
    both = model.logp_dlogp_function(ravel_inputs=True)
    both.set_extra_values({})
    for theta in (0.5, 1.76, 5.0):  # One root, three, and one.
        value, gradient = both(np.array([theta]))
        assert value == pytest.approx(best(theta, amounts))
        expected = (best(theta + 1e-6, amounts) - best(theta - 1e-6, amounts)) / 2e-6
        assert gradient[0] == pytest.approx(expected, rel=1e-5)


def test_a_named_root_is_taken_whatever_the_claims():
    amounts = bl.distribution(*THREE_ROOTS, root=1).rvs(50, random_state=1)
    for root in (0, -1):
        with pm.Model() as model:
            bd.Composite("x", *THREE_ROOTS, root=root, observed=amounts)
        expected = bl.distribution(*THREE_ROOTS, root=root).logpdf(amounts).sum()
        assert model.compile_logp()({}) == pytest.approx(expected)


def test_claims_whose_covariates_were_swapped_choose_no_root():
    with pm.Model() as model:
        factor = pm.Data("factor", [1.0, 2.0])
        claim = bd.Composite("x", *THREE_ROOTS, scale=factor, observed=[1.0, 5.0], shape=factor.shape)
    assert np.isfinite(pm.draw(claim, random_seed=1)).all()
    for new in ([1.0, 3.0], [1.0, 2.0, 3.0], [1.0]):
        pm.set_data({"factor": new}, model)
        with pytest.raises(bl.InputError, match="since changed"):
            pm.draw(claim)


def test_constants_with_several_roots_are_refused():
    with pytest.raises(bl.InputError, match=r"several thresholds.*0\.58\d+, 1\.6\d+, 12\.1\d+.*root="):
        bd.Composite.dist(*THREE_ROOTS)
    with pm.Model(), pytest.raises(bl.InputError, match="several thresholds"):
        bd.Composite("x", NAME, HEAD, (2.62, pt.exp(np.log([0.5, 1.76]))), observed=pm.Data("y", [1.0, 2.0]))
    one = NAME, HEAD, (2.62, 0.5)
    assert pm.logp(bd.Composite.dist(*one), 3.0).eval() == pytest.approx(bl.distribution(*one).logpdf(3.0))


def test_random_parameters_need_a_root_unless_a_power_law_leaves_no_choice():
    with pm.Model():
        theta, data = pm.LogNormal("theta"), pm.Data("y", [1.0, 2.0])
        for options in ({}, {"observed": data}):
            with pytest.raises(bl.InputError, match=r"root=.*splice coordinates"):
                bd.Composite("x", NAME, HEAD, (2.62, 2 * theta), **options)
        with pytest.raises(bl.InputError, match="root="):  # Its slope falls, and then rises again.
            bd.Composite("x", "folded_cauchy:single_pareto", (3.0, theta), {"alpha": 2.0})
        bd.Composite("power", "weibull:single_pareto", (2.0, theta), {"alpha": 2.0})
        bd.Composite("scaled", NAME, HEAD, (2.62, 0.5), scale=theta)


@pytest.mark.parametrize("mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.slow)])
def test_symbolic_parameters_are_refused_where_they_have_several_roots(mode):
    theta = pt.dscalar()
    logp = pm.logp(bd.Composite.dist(NAME, HEAD, (2.62, theta)), 3.0)
    function = pm.compile([theta], logp, mode=mode)
    assert function(0.5) == pytest.approx(bl.distribution(NAME, HEAD, (2.62, 0.5)).logpdf(3.0))
    with pytest.raises(bl.InputError, match="several thresholds"):
        function(1.76)


def long_truth(first, lower, upper):
    pairs = ("composite:lognormal:inverse_gaussian", first, HEAD), THREE_ROOTS
    amounts = [
        bl.distribution(*pair, root=i).threshold for pair, i in zip(pairs, (lower, upper), strict=True)
    ]
    return bl.distribution(LONG, first, HEAD, TAIL, threshold=amounts)


def test_three_pieces_take_a_pair_or_the_likeliest():
    truth = long_truth(FIRST, -1, 1)
    assert pm.logp(long(root=(-1, 1)), 3.0).eval() == pytest.approx(truth.logpdf(3.0))
    with pm.Model() as model:
        amounts = truth.rvs(500, random_state=1)
        claim = bd.Composite("x", LONG, FIRST, TAIL, middle=HEAD, observed=amounts)
    assert model.compile_logp()({}) == pytest.approx(truth.logpdf(amounts).sum())
    form, values = claim.owner.op.form, pytensor.function([], claim.owner.inputs[2:])()
    pieces = form.model.assemble(form.read([np.tile(x, 2) for x in values])[0])
    assert_allclose(np.exp(pieces.last.start), [truth.threshold] * 2)


def test_three_pieces_without_claims_need_one_rising_pair():
    with pytest.raises(bl.InputError, match=r"several pairs.* and 12\.1\d+ for root=\(\d, 2\)"):
        long()
    with pytest.raises(bl.InputError, match="integers"):
        long(root=0)
    mu = pytensor.shared(-5.0)
    expected = bl.distribution(LONG, (-5.0, 3.0), HEAD, TAIL).logpdf(3.0)
    assert pm.logp(long((-5.0, 3.0)), 3.0).eval() == pytest.approx(expected)
    logp = pm.compile([], pm.logp(long((mu, 3.0)), 3.0))
    assert logp() == pytest.approx(expected)
    mu.set_value(60.0)
    with pytest.raises(bl.InputError, match="several thresholds"):
        logp()
