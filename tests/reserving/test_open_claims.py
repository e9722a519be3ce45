import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesloss as bl

from ..aggregate.test_best_estimate import best
from ..aggregate.test_study_reserves import conjugate, figure


def test_open_claims_match_a_simulation(lognormal_study):
    paid, limit = np.array([500, 8000, 8000, 2e4, 3e4]), np.array([np.inf, 5e4, 5e4, 2.5e4, 3e4])
    generator = np.random.default_rng(0)
    law = stats.norm(*(x[:, None] for x in conjugate(lognormal_study, 200_000, generator)))
    further = np.minimum(np.exp(law.isf(law.sf(np.log(paid)) * generator.random((200_000, 5)))), limit) - paid
    result = lognormal_study.open_claims(paid, limit)
    assert result.claims["predictive"].to_numpy() == pytest.approx(further.mean(axis=0), rel=0.015)
    assert figure(result, "mean")["value"] == pytest.approx(result.claims["predictive"].sum())
    assert figure(result, "var", 0.99)["value"] == pytest.approx(
        np.quantile(further.sum(axis=1), 0.99), rel=0.015
    )


def test_open_claims_default_to_the_censored_ones(heavy_study):
    claims = heavy_study.open_claims().claims
    assert claims["paid"].tolist() == heavy_study.claims.amount[:3].tolist()
    assert np.isfinite(claims["predictive"]).all()


def test_open_claims_have_a_best_estimate(heavy_study):
    result = heavy_study.open_claims([20.0, 20.0], 500)
    assert best(result) == pytest.approx(2 * result.claims[["lower", "estimate", "upper"]].to_numpy()[0])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).table, result.table)


@pytest.mark.parametrize("model", ["lognormal", "tail:lognormal:0.5", "tail:bending:0.5"])
def test_under_a_regression_each_open_claim_has_its_own_risk(model):
    is_mill, paid = np.arange(6000) % 2 == 1, np.array([3000.0, 3000.0])
    amounts = np.r_[paid, np.random.default_rng(0).lognormal(7 + 2 * is_mill, 1)[2:]]
    claims = bl.Claims(amounts, limit=3e6, censored=np.arange(6000) < 2, covariates={"mill": is_mill * 1.0})
    found = bl.analyze(claims, model, formula="mill", draws=200, jobs=1).open_claims()
    laws = [stats.lognorm(1, scale=np.exp(mu)) for mu in (7, 9)]
    exact = [integrate.quad(law.sf, 3000, 3e6, points=[1e4, 1e5])[0] / law.sf(3000) for law in laws]
    assert found.claims["predictive"].to_numpy() == pytest.approx(exact, rel=0.08)
    assert figure(found, "mean")["value"] == pytest.approx(found.claims["predictive"].sum())
