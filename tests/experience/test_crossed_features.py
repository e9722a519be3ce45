"""Every pair of features, on a book whose truth is known. A new feature joins them in books.py."""

from itertools import combinations

import pandas as pd
import pytest

import bayesloss as bl

from . import books

# The count, the total, the layer and its burning cost. Independent losses would err by about 2, 3, 6 and 6%.
TOLERANCES = (0.015, 0.02, 0.03, 0.03)


def figures(on, seed, models="lognormal"):
    study, truth = books.study(on, seed, models), books.truth(on)
    frequency = truth[0] if "frequency" in on else None
    price = study.price({"layer": [books.LAYER]}, frequency=frequency)
    layer = price.table.set_index("measure")["predictive"]
    total = study.reserve(frequency=frequency, levels=0.9).table["value"][0]
    found = price.expected_claims, total, layer["expected_loss"], layer["burning_cost"]
    return study, [x / true for x, true in zip(found, (*truth, truth[-1]), strict=True)]


def check(on, seed, models="lognormal"):
    study, ratios = figures(on, seed, models)
    assert ratios == [pytest.approx(1, abs=tolerance) for tolerance in TOLERANCES]
    return study


@pytest.mark.parametrize("pair", list(combinations(books.FEATURES, 2)), ids=" and ".join)
def test_every_pair_of_features(pair):
    check(set(pair), 0)


@pytest.mark.parametrize("models", ["lognormal", "tail:lognormal:0.5", "tail:bending:0.5"])
def test_all_features_at_once_and_after_saving(models, tmp_path):
    study = check(set(books.FEATURES), 1, models)
    study.save(tmp_path / "study.nc")
    before, after = (x.price({"layer": [books.LAYER]}) for x in (study, bl.load(tmp_path / "study.nc")))
    pd.testing.assert_frame_equal(before.table, after.table)
    assert before.notes == after.notes
