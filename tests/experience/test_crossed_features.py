"""Every pair of features, on a book whose truth is known. A new feature joins them in books.py."""

from itertools import combinations

import pytest

from . import books

# The count, the total, the layer and its burning cost. Independent losses would err by about 2, 3, 6 and 6%.
TOLERANCES = (0.02, 0.025, 0.04, 0.04)


def figures(on, seed, models="lognormal"):
    study, truth = books.study(on, seed, models), books.truth(on)
    price = study.price({"layer": [books.LAYER]}, frequency=truth[0] if "frequency" in on else None)
    layer = price.table.set_index("measure")["predictive"]
    total = price.expected_claims * study.layer(float("inf"))["predictive"][0]
    found = price.expected_claims, total, layer["expected_loss"], layer["burning_cost"]
    return study, [x / true for x, true in zip(found, (*truth, truth[-1]), strict=True)]


def check(on, seed, models="lognormal"):
    study, ratios = figures(on, seed, models)
    assert ratios == [pytest.approx(1, abs=tolerance) for tolerance in TOLERANCES]
    return study


@pytest.mark.parametrize("pair", list(combinations(books.FEATURES, 2)), ids=" and ".join)
def test_every_pair_of_features(pair):
    check(set(pair), 0)
