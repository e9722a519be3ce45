import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import bayesloss as bl


def test_a_users_lognormal_gives_the_built_ins_figures_and_price():
    losses = bl.distribution("lognormal", (9, 1.4)).above(10_000).rvs(1500, random_state=5)
    claims = bl.Claims(np.minimum(losses, 300_000), deductible=10_000, limit=300_000)
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 9, 3), pm.LogNormal("sigma", 0, 2.5)
        bl.distributions.Lognormal(
            "loss", mu, sigma, deductible=10_000, limit=300_000, observed=claims.amount
        )
        idata = pm.sample(2500, chains=4, cores=1, random_seed=1, progressbar=False, target_accept=0.9)
    same = bl.Priors(parameters={"mu": (9 - 1.645 * 3, 9 + 1.645 * 3)})
    theirs, ours = (
        bl.from_pymc(idata, model),
        bl.analyze(claims, "lognormal", priors=same, draws=2500, jobs=1),
    )
    layer = {"layer": [{"limit": 250_000, "retention": 100_000, "reinstatements": [1.0]}]}
    tables = [
        (
            x.risk().query("scope == 'all'"),
            x.price(layer, frequency=20).table.query("measure == 'expected_loss'"),
        )
        for x in (theirs, ours)
    ]
    for found, expected in zip(*tables, strict=True):
        # With 1,000 effective draws, an end of an interval errs by 2% of its width.
        columns, width = ["estimate", "lower", "upper", "predictive"], expected["upper"] - expected["lower"]
        assert_allclose((found[columns] - expected[columns]).div(width, axis=0), 0, atol=0.06)
    assert bl.average({"theirs": theirs, "ours": ours}).weights()["theirs"] == pytest.approx(0.5, abs=0.1)
    with pm.Model() as edited:
        mu, sigma = pm.Normal("mu", 9, 3), pm.LogNormal("sigma", 0, 2.5)
        bl.distributions.Lognormal("loss", mu, sigma, limit=300_000, observed=claims.amount)
    with pytest.raises(bl.InputError, match="sampled from another model"):
        bl.from_pymc(idata, edited)
