import pytest

from bayesloss.frequency import models
from bayesloss.frequency.counts import Count
from bayesloss.frequency.forecast import CountModel, Frequency


class LastYear(CountModel):
    """A Poisson number, whose mean is the last year's count."""

    def applies(self, options):
        return options.claims is None and options.frequency is None

    def forecast(self, evidence, options):
        count = Count((float(evidence.seen.span.years(evidence.seen.claims.count)["claims"].iloc[-1]),))
        return Frequency(count, count)

    def check(self, seen, options):
        pass


def test_a_class_and_a_row_make_a_count_model_for_reserves_and_prices(lognormal_study, monkeypatch):
    monkeypatch.setattr(models, "COUNT_MODELS", (LastYear(), *models.COUNT_MODELS))
    last = (lognormal_study.claims.date.astype("M8[Y]").astype(str) == "2023").sum()
    assert last != pytest.approx(100, abs=1)
    reserve = lognormal_study.reserve()
    assert reserve.table["value"][0] == pytest.approx(last * lognormal_study.predictive().mean(), rel=0.01)
    assert lognormal_study.price({"layer": [{"limit": 5000, "retention": 5000}]}).expected_claims == last
    assert lognormal_study.reserve(claims=7).expected_claims == 7
