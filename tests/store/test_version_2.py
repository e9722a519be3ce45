"""Studies that format 2 saved keep their meaning, though the defaults have changed."""

from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import bayesloss as bl


def opened(name):
    return bl.load(Path(__file__).with_name(f"version-2-{name}.nc"))


@pytest.mark.parametrize(
    ("name", "var"), [("deductibles", 22954.7), ("index", 29055.1), ("regression", 23261.6)]
)
def test_the_draws_give_the_stored_figures_again_and_after_saving(name, var, tmp_path):
    study = opened(name)
    stored = study.risk()
    assert stored["estimate"][1] == pytest.approx(var, abs=0.05)
    study.save(tmp_path / "study.nc")
    for each in (study, bl.load(tmp_path)):
        fresh = each.risk(each.options.levels)
        columns = ["scope", "measure", "level", "estimate", "lower", "upper", "point", "empirical"]
        assert_frame_equal(fresh[columns], stored[columns], rtol=1e-7)
        assert each.claims.zeros == 43


def test_the_old_defaults_are_spelled_out():
    plain, indexed = (opened(name).options.effects for name in ("deductibles", "index"))
    assert (plain.above, plain.as_at) == (200, None)
    assert indexed.as_at.startswith("2023-12")
    assert indexed.above == opened("index").claims.deductible.min() > 200


def test_a_total_counts_the_claims_that_it_did():
    """The figures are those of a452851."""
    reserve = opened("deductibles").reserve(levels=0.9)
    assert (reserve.expected_claims, reserve.table["value"][0]) == pytest.approx((124.04, 386_115), rel=0.003)


def test_a_term_is_interpolated_only_at_the_study_s_own_profile():
    study = opened("regression")
    assert study.at({"area": 3}).risk(0.99)["estimate"][0] > study.risk(0.99)["estimate"][0]
    with pytest.raises(bl.InputError, match="known only at the values"):
        study.at({"area": 1.5})
