"""Posteriors, averages, pooled groups and files of a regression."""

import json

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import bayesloss as bl

GENERATOR = np.random.default_rng(3)
BOOK = pd.DataFrame({"kind": GENERATOR.choice(["a", "=b"], 400), "area": GENERATOR.lognormal(5, 0.6, 400)})
BOOK["date"] = GENERATOR.integers(2015, 2023, 400)
DESIGN = np.c_[np.ones(400), BOOK["kind"] == "a", np.log(BOOK["area"]), BOOK["date"] - 2022]
BOOK["loss"] = np.exp(DESIGN @ [4, 0.6, 0.5, 0.05] + GENERATOR.normal(0, 1, 400))
EFFECTS = {"formula": "kind + log(area)", "trend": True}


@pytest.fixture(scope="module")
def study():
    return bl.analyze(BOOK, "lognormal,tail:gpd:0.8", **EFFECTS, draws=500, jobs=1)


def test_the_posterior_and_loo_are_those_of_the_linear_model(study):
    y, inverse = np.log(BOOK["loss"].to_numpy()), np.linalg.inv(DESIGN.T @ DESIGN)
    residuals, leverage = (
        y - DESIGN @ (beta := inverse @ DESIGN.T @ y),
        np.sum(DESIGN @ inverse * DESIGN, axis=1),
    )
    posterior, errors = study.posteriors["lognormal"], np.sqrt(residuals.var(ddof=4) * inverse.diagonal())
    draws = posterior.idata["posterior"]["coefficient"].values.reshape(-1, 4)
    assert np.abs((draws.mean(axis=0) - beta) / errors).max() < 0.2
    assert draws.std(axis=0) == pytest.approx(errors, rel=0.1)
    spread = np.sqrt((residuals @ residuals - residuals**2 / (1 - leverage)) / 395 / (1 - leverage))
    exact = np.sum(stats.t.logpdf(residuals / (1 - leverage), 395, scale=spread) - y)
    assert posterior.loo.elpd == pytest.approx(exact, abs=0.4)
    assert az.loo(posterior.add_log_likelihood(), var_name="amount").elpd == pytest.approx(exact, abs=0.4)
    replicas = np.log(posterior.add_predictive()["posterior_predictive"]["amount"].values)
    assert replicas.mean(axis=(0, 1)) == pytest.approx(DESIGN @ beta, abs=0.12)


def test_a_tail_model_s_coefficients_are_as_sure_as_they_should_be(study):
    tail, whole = (
        study.posteriors[name].summary().loc["log(area)"] for name in ("tail:gpd:0.8", "lognormal")
    )
    assert tail["lower"] < 0.5 < tail["upper"]
    assert 0.95 < (tail["upper"] - tail["lower"]) / (whole["upper"] - whole["lower"]) < 1.6
    scores = study.diagnostics["tail_score"]
    assert np.ptp(scores) < 5


def test_a_saved_study_gives_any_profile_and_runs_no_formula(study, tmp_path, monkeypatch):
    study.save(path := tmp_path / "study.nc")
    fresh = bl.analyze(BOOK, "lognormal", **EFFECTS, at="kind=a,area=5000", draws=500, jobs=1).risk()
    monkeypatch.setattr("formulaic.Formula", None)
    opened = bl.load(path)
    assert_frame_equal(opened.risk([0.9]), study.risk([0.9]))
    assert_frame_equal(opened.coefficients, study.coefficients)
    assert (opened.notes, opened.options) == (study.notes, study.options)
    moved = opened.at("kind=a,area=5000").risk().query("scope == 'single'")
    assert moved["estimate"].tolist() == pytest.approx(fresh["estimate"][:4].tolist(), rel=0.03)
    with pytest.raises(bl.InputError, match="Give its number of claims"):
        opened.reserve(at="kind=a")


def test_a_formula_in_a_foreign_file_is_never_run(study, tmp_path):
    study.save(path := tmp_path / "study.nc")
    path.write_bytes(path.read_bytes()[:-24])  # Without its checksum.
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    with h5py.File(path, "a") as file:
        terms, options = (
            json.loads(file["adjustment"].attrs["design_terms"]),
            json.loads(file.attrs["options"]),
        )
        terms[1][2], options["effects"]["formula"] = [[code, None]], code
        file["adjustment"].attrs["design_terms"], file.attrs["options"] = (
            json.dumps(terms),
            json.dumps(options),
        )
    with pytest.raises(bl.InputError, match="known only at the values"):
        bl.load(path).at({"area": 150})
    at = {"area": BOOK["area"].iloc[0]}
    found, expected = (each.at(at).risk()["estimate"] for each in (bl.load(path), study))
    assert found.tolist() == pytest.approx(expected.tolist(), rel=1e-3)
    assert not (tmp_path / "ran").exists()


def test_small_groups_borrow_from_the_book():
    generator, sizes = np.random.default_rng(4), np.geomspace(4, 200, 12).astype(int)
    group, effects = np.repeat(np.arange(12), sizes), generator.normal(0, 0.4, 12)
    logs = generator.normal(7 + effects[group], 1)
    study = bl.analyze(
        bl.Claims(np.exp(logs), covariates={"fleet": 10 + group}),
        "lognormal",
        pool="fleet",
        draws=500,
        jobs=1,
    )
    rows = study.risk(0.5).query("measure == 'var' and scope.str.startswith('fleet=')")
    assert rows[["group", "claims"]].to_numpy().tolist() == [[str(10 + i), n] for i, n in enumerate(sizes)]
    spread = study.coefficients.set_index("term").loc["sd(fleet)"]
    assert spread["lower"] < effects.std() < spread["upper"]
    means = np.bincount(group, logs) / sizes
    credibility = sizes / (sizes + np.var(logs - means[group]) / spread["estimate"] ** 2)
    buhlmann = credibility * means + (1 - credibility) * np.average(means, weights=credibility)
    assert np.log(rows["estimate"]).tolist() == pytest.approx(buhlmann, abs=0.06)


def test_the_command_writes_the_effects_and_reports_them(command, tmp_path):
    BOOK.to_csv(tmp_path / "book.csv", index=False)
    shared = "book.csv", "--amount", "loss", "--models", "lognormal", "--jobs", 1
    code, out, _ = command(
        "analyze", *shared, "--formula", "log(area)", "--pool", "kind", "--trend", "--draws", 200
    )
    assert (code, "Effects on a claim" in out, "Each group" in out, "2023" in out) == (
        0,
        True,
        True,
        True,
    )
    table = pd.read_csv(tmp_path / "results" / "coefficients.csv")
    assert table.columns.tolist() == ["model", "term", "estimate", "std_error", "lower", "upper"]
    assert {"trend", "kind[a]", "sd(kind)"} <= set(table.query("model == 'all'")["term"])
    assert "kind=a" in set(pd.read_csv(tmp_path / "results" / "risk.csv")["scope"])
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert all(f'alt="{title}."' in page for title in ("Effects", "Drift", "Claims by year"))
    assert command("reserve", "results", "--at", "kind=a", "--claims", 5)[0] == 0
    assert (
        command(
            "search", *shared, "--by", "kind", "--formula", "log(area)", "--index", 0.05, "--out", "parts"
        )[0]
        == 0
    )
    assert pd.read_csv(tmp_path / "parts" / "coefficients.csv")["segment"].nunique() == 2
