"""A stated tail index governs every average."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import bayesloss as bl
from bayesloss.severity.sampling.priors import out_of_reach

BELIEF = bl.Priors(tail_index=(1.8, 2.2))
LIGHT = np.random.default_rng(0).lognormal(7, 1, 300)


@pytest.mark.parametrize(("models", "expected"), [("tail:gpd:*", 10.4e6), ("tail:*", 9.9e6)])
def test_secura_gets_what_the_tails_with_that_index_give(models, expected, shared, command):
    """Without the range it is under 9 million. A bending tail has the index only far out."""
    terms = "--deductible 1200000 --date year --index 0.03 --as-at 2002 --tail-index 1.8,2.2 --jobs 1"
    path = shared / "data" / "secura.csv"
    assert (
        command("analyze", path, *terms.split(), "--models", models, "--draws", 200, "--out", "out")[0] == 0
    )
    risk = pd.read_csv("out/risk.csv").query("scope == 'all' and measure == 'var' and level == 0.99")
    assert risk["estimate"].item() == pytest.approx(expected, rel=0.03)
    models = pd.read_csv("out/models.csv")
    assert models.loc[models["weight"] > 0, "model"].str.startswith(("tail:gpd", "tail:bending")).all()


@pytest.mark.parametrize("weights", ["tail", "bic", "aic", "loo", "stacking"])
def test_it_is_as_if_only_the_models_that_can_have_it_were_named(weights):
    """The lognormal fits best, by more than the window."""
    given = {"weights": weights, "priors": BELIEF, "draws": 200, "jobs": 1}
    study = bl.analyze(LIGHT, "lognormal,inverse_pareto,pareto,composite:weibull:lognormal", **given)
    assert (list(study.posteriors), study.weights().to_dict()) == (["pareto"], {"pareto": 1.0})
    assert "composite" not in study.scopes
    assert_frame_equal(study.risk(), bl.analyze(LIGHT, "pareto", **given).risk())
    table = study.table.set_index("model")
    assert table.loc["lognormal", ["status", "weight", "kind_weight"]].tolist() == ["excluded", 0, 0]


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("gamma", "lighter than any power"),
        ("tail:weibull:0.9", "lighter than any power"),
        ("composite:pareto:lognormal", "lighter than any power"),
        ("inverse_exponential", "at most 1,"),
        ("mixture:inverse_pareto:pareto", "at most 1,"),
        ("mixture:lognormal:pareto", None),
        ("composite:lognormal:single_pareto", None),
        ("log_moyal", None),
        ("tail:gpd:0.9", None),
    ],
)
@pytest.mark.filterwarnings("ignore:The fit of")
def test_which_models_can_have_it(simulated, model, reason):
    verdict = out_of_reach(bl.fit(simulated, model).problem, BELIEF)
    assert reason in verdict.reason if reason else verdict is None


def test_a_fixed_index_counts_only_within_the_range():
    fit = bl.fit(LIGHT, "inverse_exponential")
    assert out_of_reach(fit.problem, bl.Priors(tail_index=(0.8, 1))) is None
    assert "at least 1," in out_of_reach(fit.problem, bl.Priors(tail_index=(0.5, 0.8))).reason


def test_a_model_whose_small_claims_fix_another_index_is_excluded_and_stays_so(tmp_path):
    claims = bl.distribution("inverse_weibull", (1, 1000)).rvs(1000, random_state=0)
    study = bl.analyze(claims, "inverse_weibull,tail:gpd:0.95", priors=BELIEF, draws=200, jobs=1)
    assert study.scopes == ("all", "tail")
    assert "the claims hold its index at 1.0" in study.ranking["inverse_weibull"].reason
    study.save(tmp_path / "study.nc")
    loaded = bl.load(tmp_path / "study.nc")
    assert_frame_equal(loaded.table, study.table)
    assert loaded.notes == study.notes
    with pytest.raises(bl.InputError, match=r"the claims hold its index at 1\.0"):
        bl.fit(claims, "inverse_weibull").sample(priors=BELIEF, draws=200)


def test_light_tails_alone_are_refused():
    with pytest.raises(bl.InputError, match=r"rules out every model.*lighter than any power.*--tail-index"):
        bl.analyze(LIGHT, "lognormal,tail:weibull:0.9", priors=BELIEF, jobs=1)
    fit = bl.fit(LIGHT, "lognormal")
    for method in fit.sample, fit.map, fit.prior_predictive:
        with pytest.raises(bl.InputError, match="lognormal: its tail is lighter than any power"):
            method(priors=BELIEF)


def test_an_older_study_keeps_its_light_tails():
    """That of ``version-1.nc`` has a stated index and a lognormal among its models."""
    study = bl.load(Path(__file__).parents[2] / "store" / "version-1.nc")
    assert "excluded" not in set(study.table["status"])
    assert study.prior_sensitivity(0.99)["estimate"].notna().all()
