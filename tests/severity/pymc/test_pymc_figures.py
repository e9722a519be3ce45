"""A random variable's figures and their gradients, against differences of the numeric distribution."""

from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss import distributions as bd
from bayesloss.common.workers import CARRIED
from bayesloss.severity import catalogue
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.pieces import Piece, Pieces
from bayesloss.severity.families.table import ADDED, FAMILIES, GPD
from bayesloss.severity.pymc.variable import ClaimRV

from ..families.test_added_families import logpdf, logsf
from .test_pymc_interface import CLASSES, FORMS, single

pytestmark = pytest.mark.usefixtures("uncompiled")

LEVELS = np.array([0.05, 0.99])
LONGER = [
    (
        "composite:weibull:lognormal:pareto",
        [{"tau": 3.0}, {"sigma": 0.8, "threshold": 1.0}, {"alpha": 2.5, "threshold": 4.0}],
        {"slope": 0.4},
    ),
    (
        "mixture:gamma:lognormal:pareto",
        [{"alpha": 3.0, "theta": 1.0}, {"mu": 1.0, "sigma": 0.5}, {"alpha": 2.5, "theta": 4.0}],
        {"share": [0.5, 0.3, 0.2]},
    ),
    (
        "composite:folded_t:pareto",
        [{"shape": 0.5, "nu": 5.0}, {"alpha": 2.5}],
        {"threshold": 2.0, "slope": -0.3},
    ),
]


def variable(model, parameters, **options):
    if ":" not in model:
        return single(model).dist(**parameters[0], **options)
    if len(parameters) == 3 and model.startswith("mixture"):
        return bd.Mixture.dist(model, *parameters[:2], others=parameters[2:], **options)
    middle = {"middle": parameters[1]} if len(parameters) == 3 else {}
    return CLASSES[model.split(":")[0]].dist(model, parameters[0], parameters[-1], **middle, **options)


def differences(function, at, step=1e-5):
    return np.array([function(at + move) - function(at - move) for move in step * np.eye(len(at))]) / (
        2 * step
    )


def values_and_gradients(x, figures, at):
    """The gradient of each figure comes from one graph, by the weights that it is given."""
    weights = pt.dvector()
    function = pytensor.function([x, weights], [figures, pytensor.grad(figures @ weights, x)])
    values = figures.eval({x: at})
    return values, np.transpose([function(at, row)[1] for row in np.eye(len(values))])


def check(model, parameters, options):
    fixed = {name: value for name, value in options.items() if not isinstance(value, float)}
    terms = {"deductible": 0.4} | ({"scale": 1.3} if ":" in model else {})
    groups = [*parameters, {name: value for name, value in options.items() if name not in fixed}, terms]
    at, x = np.array([value for group in groups for value in group.values()]), pt.dvector()

    def filled(values):
        places = iter(range(len(at)))
        return [{name: values[next(places)] for name in group} for group in groups]

    def numeric(values):
        *own, extras, terms = filled(values)
        scale = terms.get("scale", 1.0)
        law = bl.distribution(model, *own, **extras, **fixed).above(terms["deductible"] / scale)
        return scale * np.r_[law.value_at_risk(LEVELS), law.tvar(LEVELS)]

    *own, extras, terms = filled(x)
    claim = variable(model, own, **extras, **fixed, **terms, limit=3.0)
    figures = pt.concatenate([bd.value_at_risk(claim, LEVELS), bd.tvar(claim, LEVELS)])
    values, gradients = values_and_gradients(x, figures, at)
    assert_allclose(values, numeric(at), rtol=1e-9, equal_nan=False)
    is_finite = np.isfinite(values)
    expected = differences(numeric, at)[:, is_finite]
    assert_allclose(gradients[:, is_finite], expected, rtol=1e-5, atol=1e-6, equal_nan=False)
    assert not gradients[:, ~is_finite].any()


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_family(family):
    shapes = dict(zip(family.shapes, [0.6 if family.name == "log_moyal" else 2.2, 1.4, 0.8], strict=False))
    check(family.name, [shapes | {family.scale: 0.7}], {})


@pytest.mark.parametrize("form", FORMS + LONGER, ids=lambda form: form[0])
def test_each_construction(form):
    check(*form)


def test_an_added_family():
    bl.add_family("own", ["mu", "sigma"], logpdf, logsf)
    try:
        check("own", [{"mu": 0.3, "sigma": 0.9}], {})
    finally:
        del ADDED["own"], CARRIED["own"]


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.6])
def test_the_generalised_pareto_through_a_form_of_another_kind(xi):
    model, levels = catalogue.model("tail:gpd:0.9"), []

    def claim(values):
        xi, sigma, threshold = values
        piece = Piece(float(GPD.code), pt.log(threshold / sigma), xi, 0.0, pt.log(threshold))
        law = Distribution(model, Pieces([piece._replace(start=piece.location)]))
        return SimpleNamespace(described=law, draw=law.ppf, check_level=levels.append)

    def textbook(at):
        xi, sigma, threshold = at
        amount = stats.genpareto.ppf(LEVELS, xi, threshold, sigma)
        return np.r_[amount, (amount + sigma - xi * threshold) / (1 - xi)]

    x, at = pt.dvector(), np.array([xi, 2.0, 3.0])
    rv = ClaimRV.rv_op(
        x[0], x[1], x[2], form=SimpleNamespace(title="Tail", terms=(), model=model, claim=claim)
    )
    figures = pt.concatenate([bd.value_at_risk(rv, LEVELS), bd.tvar(rv, LEVELS)])
    values, gradients = values_and_gradients(x, figures, at)
    assert_allclose(values, textbook(at), rtol=1e-10)
    assert_allclose(gradients, differences(textbook, at), rtol=1e-6)
    assert_allclose(levels, [LEVELS] * 2)
    assert bd.derived(rv)["tail_sigma"].eval({x: at}) == pytest.approx(2.0)


@pytest.mark.parametrize("alpha", [1 + 1e-6, 1.001, 3.0])
def test_two_derivatives_of_a_pareto_whose_mean_nearly_diverges(alpha):
    a = pt.dscalar()
    claim, amount = bd.Pareto.dist(a, 2.0), 2 * (0.01 ** (-1 / a) - 1)
    pairs = [(pm.icdf(claim, 0.99), amount), (bd.tvar(claim, 0.99), amount + (amount + 2) / (a - 1))]
    for ours, exact in pairs:
        slopes = [pytensor.grad(figure, a) for figure in (ours, exact)]
        assert_allclose(*pytensor.function([a], slopes)(alpha), rtol=1e-5)
        if alpha > 1.0001:
            assert_allclose(*pytensor.function([a], [pytensor.grad(s, a) for s in slopes])(alpha), rtol=1e-3)


def test_a_capped_quantile_moves_with_the_limit_alone():
    x = pt.dvector()
    amounts = pm.icdf(bd.Exponential.dist(x[0], limit=x[1]), [0.5, 0.99])
    assert_allclose(pytensor.grad(amounts.sum(), x).eval({x: [1.0, 2.0]}), [np.log(2), 1])


@pytest.mark.parametrize("form", FORMS + LONGER, ids=lambda form: form[0])
def test_derived_has_the_numeric_quantities(form):
    model, parameters, options = form
    law, found = (
        bl.distribution(model, *parameters, **options),
        bd.derived(variable(*form[:2], **options, scale=3)),
    )
    scaled = Distribution(law.model, law.pieces, np.log(3))
    expected = scaled.quantities() | {"phi": law.phi, "tail_index": law.tail_index}
    values = pytensor.function([], list(found.values()))()
    assert dict(zip(found, map(float, values), strict=True)) == pytest.approx(expected)


def test_figures_have_the_shape_of_the_parameters():
    groups = np.arange(500) % 2
    with pm.Model():
        claim = bd.Pareto("x", 3.0, 2.0, limit=np.full(500, 9.0), observed=np.ones(500))
        grouped = bd.Pareto("y", pt.as_tensor([3.0, 0.5])[groups], 2.0, observed=np.ones(500))
    assert list(bd.derived(claim)) == ["alpha", "theta", "tail_index"]
    assert bd.tvar(claim, 0.9).ndim == bd.value_at_risk(claim, 0.9).ndim == 0
    expected = bl.distribution("pareto", (np.array([3.0, 0.5])[groups], 2.0)).tvar(LEVELS[:, None])
    assert_allclose(bd.tvar(grouped, LEVELS[:, None]).eval(), expected)


def test_parameters_that_give_no_distribution_give_no_figure():
    model, parameters, _ = LONGER[1]
    claims = [variable(model, parameters, share=[0.5, 0.3, 0.9]), bd.Pareto.dist(-1, 2)]
    claims += [bd.Pareto.dist(2, 2, deductible=-1), bd.Composite.dist("exponential:pareto", 1.0, (2.0, 9.0))]
    for claim in claims:
        assert np.isnan([figure(claim, 0.9).eval() for figure in (bd.value_at_risk, bd.tvar)]).all()
    assert np.isnan(bd.value_at_risk(bd.Pareto.dist(2, 2), pytensor.shared(1.0)).eval())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.derived(pm.Normal.dist()), "Expected a variable of a class"),
        (lambda: bd.tvar(2 * bd.Pareto.dist(2, 2), 0.9), "Expected a variable of a class"),
        (lambda: bd.value_at_risk(bl.distribution("pareto", (2, 2)), 0.9), "got a Distribution"),
        (lambda: bd.value_at_risk(bd.Pareto.dist(2, 2), 99), "between 0 and 1"),
        (lambda: bd.tvar(bd.Pareto.dist(2, 2), "high"), "must be a number"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(bl.InputError, match=message):
        call()
