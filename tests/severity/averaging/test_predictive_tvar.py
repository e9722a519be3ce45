"""The predictive TVaR, against the Pareto's closed forms; and the notes that go on to a total."""

import numpy as np
import pytest
from scipy import optimize

import bayesloss as bl
from bayesloss.severity.averaging.average import ModelAverage


def analysed(index, claims):
    amounts = bl.distribution("pareto", (index, 1000)).ppf((np.arange(claims) + 0.5) / claims)
    return bl.analyze(amounts, "pareto", jobs=1)


def by_hand(posterior):
    """Exact, and with the heaviest 1% of the draws at the 99% point."""
    alpha, theta = (posterior.distribution.parameters[0][name] for name in ("alpha", "theta"))
    var = optimize.brentq(lambda x: np.mean((1 + x / theta) ** -alpha) - 0.01, 1, 1e9)
    excess = np.where(alpha > 1, (var + theta) / (alpha - 1) * (1 + var / theta) ** -alpha, np.inf)
    capped = np.minimum(excess, np.sort(excess)[round(0.99 * len(excess)) - 1])
    return var + 100 * excess.mean(), var + 100 * capped.mean()


def tvars(result):
    """The rows of the study and of its one posterior."""
    return [source.risk(0.99).iloc[1] for source in (result, result.posteriors["pareto"])]


def test_it_is_exact_where_no_few_draws_decide_it():
    result = analysed(2.5, 2000)
    exact, capped = by_hand(result.posteriors["pareto"])
    assert capped < 0.9999 * exact
    for row in tvars(result):
        assert row["predictive"] == pytest.approx(exact, rel=1e-6)


def test_a_remote_chance_of_an_infinite_mean_leaves_it_finite():
    result = analysed(1.5, 300)
    for row in tvars(result):
        assert 0 < row["p_infinite"] < 0.01
        assert row["predictive"] == pytest.approx(by_hand(result.posteriors["pareto"])[1], rel=1e-3)
    assert "infinite with probability" not in " ".join(result.notes)


def test_a_chance_of_one_percent_makes_it_infinite_and_the_doubt_travels():
    result = analysed(1.28, 300)
    for row in tvars(result):
        assert 0.01 < row["p_infinite"] < 0.05
        assert row["estimate"] < row["predictive"] == np.inf
    assert "infinite_mean" in [note.code for note in result.severities.notes]


def test_every_doubt_travels_without_the_slow_tables(monkeypatch):
    claims = bl.Claims(100 + 1000 * np.random.default_rng(0).pareto(1.5, 40), deductible=100)
    study = bl.analyze(claims, "tail:gpd:0.5", draws=200, jobs=1)
    with monkeypatch.context() as patch:
        patch.delattr(bl.Fit, "goodness")
        patch.delattr(ModelAverage, "scope_risk")
        found = study.severities.notes
    expected = [note for note in study.notes if note.severity == "doubt"]
    assert [note for note in found if note.severity == "doubt"] == expected
    assert {"infinite_mean", "extrapolated", "claims_above"} <= {note.code for note in found}
