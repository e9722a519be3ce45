"""Labelled draws are matched by name. There are as many chains as groups, so position would pass quietly."""

import pickle

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl

LINES = ["home", "shop", "farm", "mill"]
COORDS = {"chain": range(4), "draw": range(6), "line": LINES}
THREE = "composite:weibull:lognormal:pareto"


def drawn(seed, low, high, *dims):
    values = np.random.default_rng(seed).uniform(low, high, [len(COORDS[dim]) for dim in dims])
    return xr.DataArray(values, {dim: COORDS[dim] for dim in dims}, dims)


MU, SIGMA = drawn(1, 5, 8, "chain", "draw", "line"), drawn(2, 0.5, 1.5, "chain", "draw")
BY_LINE = drawn(3, 100, 900, "line")
EXACT = stats.lognorm(SIGMA.values[..., None], scale=np.exp(MU.values))


@pytest.fixture(scope="module")
def claim():
    return bl.distribution("lognormal", {"mu": MU, "sigma": SIGMA})


@pytest.mark.parametrize("dims", [("chain", "draw", "line"), ("line", "draw", "chain")])
def test_parameters_are_matched_by_name_and_label(dims):
    sigma = SIGMA.T.isel(chain=[2, 0, 3, 1])
    claim = bl.distribution("lognormal", (MU.transpose(*dims), sigma), scale=BY_LINE[::-1])
    found = claim.value_at_risk(0.99)
    assert isinstance(claim, bl.Distribution)
    assert found.dims == claim.dims == dims
    assert_allclose(found.transpose(*MU.dims).sel(line=LINES), EXACT.ppf(0.99) * BY_LINE.values)


def test_every_figure_is_labelled():
    claim = bl.distribution(
        "composite:weibull:pareto", {"tau": 2}, {"alpha": SIGMA + 2}, threshold=MU, slope=0
    )
    one = bl.distribution(
        "composite:weibull:pareto", {"tau": 2}, {"alpha": SIGMA[1, 2] + 2}, threshold=MU[1, 2, 3], slope=0
    )
    calls = dict.fromkeys(("mean", "median", "var", "std", "mode"), ())
    calls |= dict.fromkeys(("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "lev", "mean_excess"), (9,))
    calls |= dict.fromkeys(("ppf", "isf", "value_at_risk", "tvar", "moment"), (0.9,))
    calls |= dict.fromkeys(("layer", "log_probability", "partial_moment", "tail_moment"), (0.5, 0.9))

    def figures(law):
        yield from (getattr(law, name)(*arguments) for name, arguments in calls.items())
        yield from (law.tail_index, law.threshold, law.share, law.phi, law.above(3).deductible)
        yield from (*law.quantities().values(), *law.parameters[0].values(), law.above(3).ground_up.mean())

    for found, wanted in zip(figures(claim), figures(one), strict=True):
        assert found.dims == MU.dims
        assert_allclose(found.sel(chain=1, draw=2, line="mill"), wanted)


def test_arviz_summarises_a_figure(claim):
    table = az.summary(claim.mean(), kind="stats", round_to="none")
    assert_allclose(table.loc[[f"mean[{x}]" for x in LINES], "mean"], EXACT.mean().mean(axis=(0, 1)))


def test_stacked_draws(claim):
    post = az.extract(xr.DataTree.from_dict({"posterior": xr.Dataset({"mu": MU, "sigma": SIGMA})}))
    stacked = bl.distribution("lognormal", post)
    other = bl.distribution("lognormal", (post["mu"], SIGMA.stack(sample=("draw", "chain"))))
    for each in (stacked, other):
        assert_allclose(each.mean().unstack().transpose(*MU.dims), EXACT.mean())
    assert_allclose(stacked.sel(chain=2, line="shop").mean(), EXACT.mean()[2, :, 1])
    with pytest.raises(bl.InputError, match="stacked everywhere"):
        bl.distribution("lognormal", (post["mu"], SIGMA))


@pytest.mark.parametrize(
    ("scale", "words"),
    [
        (BY_LINE[:3], "missing: 'mill'"),
        (BY_LINE.assign_coords(line=[*LINES[:3], "ship"]), "unknown: 'ship'"),
        (BY_LINE[[0, 1, 2, 3, 3]], "repeated: 'mill'"),
        (xr.DataArray([1, 2], dims="line"), "one length"),
        (BY_LINE.values, "ambiguous"),
        ([2], "ambiguous"),
        (-BY_LINE, "above zero"),
        (np.nan, "finite"),
    ],
)
def test_what_cannot_be_matched_is_refused(scale, words):
    with pytest.raises(bl.InputError, match=words):
        bl.distribution("lognormal", (MU, SIGMA), scale=scale)


def test_an_array_without_labels_is_not_given_one_of_two_orders():
    with pytest.raises(bl.InputError, match="two orders"):
        bl.distribution("lognormal", (MU, BY_LINE.drop_vars("line")), scale=BY_LINE[::-1])


def test_a_label_left_by_sel_is_not_taken_for_the_groups():
    claim = bl.distribution("lognormal", (MU.sel(line="home"), SIGMA), scale=BY_LINE)
    assert claim.coords["line"].values.tolist() == LINES


def test_a_plain_scale_multiplies_the_loss():
    claim = bl.distribution("gamma", (2, 100), scale=[1, 3])
    assert_allclose(claim.sf(500), stats.gamma(2, scale=[100, 300]).sf(500))
    assert_allclose(claim.parameters[0]["theta"], [100, 300])
    with pytest.raises(bl.InputError, match="broadcast"):
        bl.distribution("gamma", ([1, 2, 3], 100), scale=[1, 3])


def test_three_thresholds_or_shares_are_a_list():
    shapes, low = ({"tau": 2}, {"sigma": 1.0}, {"alpha": 2.5}), BY_LINE[:2]
    claim = bl.distribution(THREE, *shapes, threshold=[low, 1000 + 100 * SIGMA], slope=0)
    one = bl.distribution(THREE, *shapes, threshold=[float(low[1]), 1000 + 100 * float(SIGMA[0, 3])], slope=0)
    assert_allclose(claim.tvar(0.9).sel(line="shop", chain=0, draw=3), one.tvar(0.9))
    with pytest.raises(bl.InputError, match="takes a list of 2 thresholds"):
        bl.distribution(THREE, *shapes, threshold=low, slope=0)

    second, third = BY_LINE / 3000, drawn(4, 0.1, 0.3, "line", "chain")[::-1]
    name = "mixture:exponential:exponential:exponential"
    mixture = bl.distribution(name, 1, 10, 100, share=[second, third])
    xr.testing.assert_allclose(xr.DataArray(mixture.mean().sel(line=LINES)), 1 + 9 * second + 99 * third)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.to_series(), lambda x: x.to_series().to_dict()])
def test_a_deductible_by_group(claim, form):
    found = claim.above(form(BY_LINE[::-1])).sf(1000)
    assert_allclose(found, EXACT.sf(1000) / EXACT.sf(BY_LINE.values))


def test_a_list_gets_a_dimension(claim):
    found = claim.value_at_risk([0.9, 0.99])
    assert found.dims == (*MU.dims, "level")
    assert_allclose(found.sel(level=0.99), EXACT.ppf(0.99))
    layers = claim.layer([100, 100, 50], retention=pd.Series([0, 100, 200]))
    assert layers["retention"].dims == ("limit",)
    assert_allclose(layers.sum("limit"), claim.lev(250))
    assert_allclose(claim.above([10, 20]).sel(amount=20).sf(99), EXACT.sf(99) / EXACT.sf(20))
    levels = xr.DataArray([0.1, 0.5, 0.9, 0.99], dims="p")
    assert_allclose(claim.ppf(levels).isel(p=2), EXACT.ppf(0.9))


def test_what_broadcast_by_position_still_does(claim):
    amounts = np.array([100.0, 200.0])[:, None, None, None]
    assert_allclose(claim.sf(amounts), EXACT.sf(amounts))
    assert_allclose(claim.cdf(EXACT.ppf(0.3)), 0.3)
    assert_allclose(claim[..., None].sf([100, 200]), np.moveaxis(EXACT.sf(amounts), 0, -1))
    with pytest.raises(bl.InputError, match="ambiguous, since 'line' is as long"):
        claim.sf(BY_LINE.values)
    assert claim.tvar(np.linspace(0.9, 0.99, len(BY_LINE))).dims[-2:] == ("line", "level")
    with pytest.raises(bl.InputError, match="ambiguous"):
        claim.sf(np.ones((3, 3)))


def test_figures_serve_as_arrays(claim):
    mean, exact = claim.mean(), EXACT.mean()
    assert_allclose(np.quantile(mean, [0.1, 0.9]), np.quantile(exact, [0.1, 0.9]))
    for flat in (mean.ravel(), (1 * mean).flatten(), mean.reshape(-1), np.ravel(mean.tolist())):
        assert_allclose(flat, exact.ravel())
    assert round(mean.mean(), 1) == round(exact.mean(), 1)


def test_selection(claim):
    assert_allclose(claim.sel(line=["mill", "home"]).mean(), EXACT.mean()[..., [3, 0]])
    one = pickle.loads(pickle.dumps(claim.isel(chain=1, draw=2, line=0)))
    assert_allclose(one.sf([5, 500]).sel(x=500), EXACT.sf(500)[1, 2, 0])
    assert repr(claim) == "<lognormal, an array of (chain: 4, draw: 6, line: 4)>"


def test_random_claims(claim):
    assert claim.rvs(random_state=1).dims == claim.rvs(claim.shape, 1).dims == MU.dims
    claims = claim.rvs(4, random_state=1)
    assert claims.dims == claim.rvs((4, *claim.shape), 1).dims == ("claim", *MU.dims)
    assert stats.kstest(EXACT.cdf(claims).ravel(), "uniform").pvalue > 0.01


def test_an_average_pools_the_chains_and_not_the_groups(claim):
    assert_allclose(bl.Average([claim.sel(line="shop")], [1]).sf(900), EXACT.sf(900)[..., 1].mean())
    with pytest.raises(bl.InputError, match="groups along 'line'"):
        bl.Average([claim], [1])
