"""Totals whose tail is very heavy, and very unsure."""

from pathlib import Path

import numpy as np
import pytest

import bayesloss as bl
from bayesloss.aggregate.annual import Net
from bayesloss.aggregate.totals import Total
from bayesloss.severity.averaging.draws import Estimate

pytestmark = pytest.mark.filterwarnings("ignore:There are only")
FEW = Path(__file__).with_name("few-large-losses.csv")


def values(reserve, measure="var", level=0.995, scope="all"):
    rows = reserve.table.query("scope == @scope and measure == @measure and level == @level")
    return rows.set_index("part")["value"]


@pytest.fixture(scope="module")
def few_study():
    claims = bl.read_claims(FEW, deductible=250_000)
    return bl.analyze(
        claims, "inverse_exponential,mixture:lognormal:pareto", weights="bic", draws=300, jobs=1
    )


def test_the_var_of_24_large_losses_is_not_zero(hold_against_simulation):
    amounts = np.round(250_000 * (1 + np.random.default_rng(4).pareto(1.6, 24)), -4)
    study = bl.analyze(bl.Claims(amounts, deductible=250_000), "mixture:lognormal:pareto", draws=300, jobs=1)
    reserve = study.reserve(frequency=1.6)
    assert values(reserve)["gross"] > study.predictive().value_at_risk(0.995)
    hold_against_simulation(reserve, 400_000)


def test_the_net_lies_within_the_aggregate_limit_of_the_gross(few_study, hold_against_simulation):
    reserve = few_study.reserve(frequency=1.6, limit=1e6, retention=1e6, aggregate_limit=2e6, levels=0.995)
    var = values(reserve, scope="mixture")
    assert var["gross"] - 2e6 <= var["net"] <= var["gross"]
    hold_against_simulation(reserve, 200_000, "mixture")


def test_an_extreme_level_is_computed_for_every_scope(few_study, hold_against_simulation):
    reserve = few_study.reserve(levels=0.999)
    for scope in reserve.scopes:
        hold_against_simulation(reserve, 200_000, scope)


def test_a_total_beyond_the_floats_blanks_only_itself():
    amounts = np.exp(np.random.default_rng(0).exponential(1 / 0.02, 30))
    study = bl.analyze(bl.Claims(amounts, deductible=1), "single_pareto", draws=100, jobs=1)
    reserve = study.reserve(frequency=2, limit=1e6, retention=1, levels=[0.9, 0.999999])
    assert values(reserve, level=0.999999).isna().to_dict() == {"gross": True, "ceded": False, "net": True}
    assert values(reserve, level=0.9).notna().all()
    assert any("beyond the range of floating-point" in note for note in reserve.notes)


@pytest.mark.parametrize("limit", [1e9, 1e30])
def test_an_aggregate_limit_out_of_reach_changes_nothing(small_study, limit):
    terms = {"frequency": 5, "limit": 1e4, "retention": 1e3, "levels": 0.99}
    capped, free = (small_study.reserve(**terms, aggregate_limit=x).table for x in (limit, np.inf))
    assert (abs(capped["value"] - free["value"]) <= capped["numerical_error"] + free["numerical_error"]).all()


def spoil(monkeypatch, kind, factor, efforts):
    """Makes the VaR 99% of one kind of total wrong, at some efforts."""
    true = kind.value_at_risk

    def wrong(total, level):
        value, error = true(total, level)
        is_spoilt = type(total) is kind and level == 0.99 and total.aim.effort in efforts
        return Estimate(value * (factor if is_spoilt else 1), error)

    monkeypatch.setattr(kind, "value_at_risk", wrong)


def test_a_figure_that_breaks_a_rule_is_computed_again(small_study, monkeypatch):
    right = values(small_study.reserve(claims=3), level=0.99)["gross"]
    spoil(monkeypatch, Total, 0.01, [1])
    assert values(small_study.reserve(claims=3), level=0.99)["gross"] == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize(
    ("factor", "reason"), [(0.01, "the largest claim alone"), (100, "as the level rose")]
)
def test_a_figure_that_stays_wrong_is_blank_with_its_reason(small_study, monkeypatch, factor, reason):
    spoil(monkeypatch, Total, factor, [1, 2])
    for result in (small_study.reserve(claims=3), small_study.open_claims([5e3, 5e3])):
        assert np.isnan(values(result, level=0.99)["gross"])
        assert result.margins("all").query("measure == 'var' and level == 0.99")["margin"].isna().all()
        assert any(reason in note for note in result.notes)


def test_a_net_above_its_gross_is_never_given_out(small_study, monkeypatch):
    monkeypatch.setattr(Net, "value_at_risk", lambda total, level: Estimate(1e9))
    monkeypatch.setattr(Net, "tvar", lambda total, level: Estimate(2e9))
    reserve = small_study.reserve(claims=3, limit=1e3, retention=1e3, aggregate_limit=2e3, levels=0.99)
    assert np.isnan(values(reserve, level=0.99)["net"])
    assert any("at odds with the gross" in note for note in reserve.notes)


def random_terms(generator, amounts):
    """Amounts are drawn from the body of the claims to far beyond the largest."""

    def size():
        return float(np.quantile(amounts, generator.random() ** 0.5) * 10 ** generator.uniform(-0.5, 1.5))

    terms = {
        name: size() for name in ("limit", "retention", "aggregate_deductible") if generator.random() < 0.6
    }
    if generator.random() < 0.5:
        terms["aggregate_limit"] = terms.get("limit", size()) * int(generator.integers(1, 5))
    if generator.random() < 0.3:
        terms["policy_limit"] = terms.get("retention", 0) + 3 * size()
    number = 10 ** generator.uniform(-2, 2)
    if generator.random() < 0.2:
        return terms | {"claims": int(np.ceil(number))}
    return terms | {"frequency": number, "dispersion": generator.choice([1.0, 1.0, 1.5, 5.0])}


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(i, marks=pytest.mark.slow) for i in range(2, 52))]
)
def test_random_books_and_treaties_match_their_simulation(seed, hold_against_simulation):
    generator = np.random.default_rng(seed)
    index = 0.3 if seed % 4 == 0 else 0.3 * 10 ** generator.random()
    amounts = 1000 * (1 + generator.pareto(index, generator.choice([20, 50, 300])))
    model = generator.choice(
        ["pareto", "pareto", "burr", "mixture:lognormal:pareto"] if seed > 3 else ["pareto"]
    )
    study = bl.analyze(bl.Claims(amounts, deductible=1000), f"{model},loglogistic", draws=200, jobs=1)
    terms = random_terms(generator, amounts) | ({"frequency": 0.01, "claims": None} if seed % 8 == 1 else {})
    if terms.keys() & {"limit", "retention"}:  # A layer may not begin below the listing's threshold.
        terms["retention"] = max(terms.get("retention", 0), 1000)
    reserve = study.reserve(**terms, levels=[0.9, 0.995] if seed % 2 else [0.99, 0.999])
    hold_against_simulation(reserve, int(np.clip(1e6 / reserve.expected_claims, 40_000, 300_000)))


@pytest.mark.parametrize("seed", [15, *(pytest.param(i, marks=pytest.mark.slow) for i in range(15))])
def test_tail_models_on_heaped_books_match_their_simulation(seed, hold_against_simulation):
    """The head is atoms, and a generalised Pareto may end."""
    generator = np.random.default_rng([12, seed])
    size = generator.choice([40, 300])
    amounts = generator.gamma(3, 700, size) if seed % 3 == 2 else 1000 * generator.pareto(1.5, size)
    amounts = np.where(generator.random(size) < 0.4, 500, 100 + np.round(amounts))
    study = bl.analyze(amounts, "tail:*:0.7", draws=200, jobs=1)
    reserve = study.reserve(**random_terms(generator, amounts), levels=[0.9, 0.995])
    hold_against_simulation(reserve, int(np.clip(1e6 / reserve.expected_claims, 40_000, 300_000)))


def test_layers_and_open_claims_of_tail_models_match_simulated_claims():
    amounts = 100 + np.round(1000 * np.random.default_rng(0).pareto(2, 400), -2)
    study = bl.analyze(amounts, "tail:*:0.8", draws=200, jobs=1)
    drawn = study.predictive().rvs(1_000_000, random_state=0)
    layer = study.layer(2500, 500).query("scope == 'all'")["predictive"]
    assert layer.tolist() == pytest.approx(
        [np.clip(drawn - 500, 0, 2500).mean(), np.mean(drawn > 500.01), np.mean(drawn > 3000)], rel=0.02
    )
    factor = study.increased_limit_factors([5000], base=500)["predictive"][0]
    assert factor == pytest.approx(drawn.clip(max=5000).mean() / drawn.clip(max=500).mean(), rel=0.01)
    further = study.open_claims([700], 5000).claims["predictive"].item()
    assert further == pytest.approx(drawn[drawn > 700.01].clip(max=5000).mean() - 700, rel=0.02)
