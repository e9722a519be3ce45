"""Whatever is saved opens: what would not is refused before it is fitted."""

from dataclasses import replace

import numpy as np
import pytest

import bayesloss as bl
from bayesloss.severity.options import Options
from bayesloss.store import limits

AMOUNTS = np.random.default_rng(1).lognormal(7, 1, 60)
QUICK = {"models": "lognormal", "draws": 100, "jobs": 1}


@pytest.mark.parametrize(
    ("claims", "options", "words"),
    [
        ({}, {"levels": np.linspace(0.5, 0.99, 2001)}, "2,000 levels"),
        ({"segment": "é" * 32_769}, {}, "65,536 bytes in a label"),
        ({"covariates": {"town": ["x" * 65_537, "y"] * 30}}, {}, "65,536 bytes in a label"),
        ({"covariates": {f"x{i}": AMOUNTS for i in range(2001)}}, {}, "2,000 covariates"),
        ({"covariates": {"x" * 2**22: AMOUNTS}}, {}, "names of the covariates"),
        ({"covariates": {"x": [f"{i}" + "é" * 30_000 for i in range(15)] * 4}}, {"pool": "x"}, "the terms"),
        ({"name": "x" * 2**22}, {}, "name of the claims"),
    ],
)
def test_too_much_is_refused_before_fitting(claims, options, words, monkeypatch):
    monkeypatch.delattr("bayesloss.analysis.fit_all")
    with pytest.raises(bl.InputError, match=words):
        bl.analyze(bl.Claims(AMOUNTS, **claims), **QUICK, **options)


def test_too_many_models_are_refused():
    with pytest.raises(bl.InputError, match="10,000 models"):
        limits.check_savable(bl.Claims(AMOUNTS), Options(()), 10_001)


def test_the_longest_label_and_any_name_open(tmp_path):
    claims = bl.Claims(AMOUNTS, covariates={"town": ["é" * 32_768, "\uffff"] * 30}, name="caf\udce9\0.csv")
    bl.analyze(claims, **QUICK).save(tmp_path / "study.nc")
    assert bl.load(tmp_path).claims.digest() == claims.digest()


@pytest.mark.parametrize("given", [{"name": "x" * (2**22 + 1)}, {"segment": "x" * 65_537}])
def test_save_holds_any_study_to_the_limits_of_load(given, tmp_path):
    study = bl.analyze(AMOUNTS, **QUICK)
    study = replace(study, ranking=replace(study.ranking, claims=bl.Claims(AMOUNTS, **given)))
    with pytest.raises(bl.InputError, match="would not open"):
        study.save(tmp_path / "study.nc")
    assert not list(tmp_path.iterdir())
