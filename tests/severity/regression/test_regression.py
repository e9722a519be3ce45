"""Scale regressions, against published figures and SciPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesloss as bl
from bayesloss.severity import catalogue
from bayesloss.severity.fitting.objective import Objective
from bayesloss.severity.regression.adjusted import regression_of

GENERATOR = np.random.default_rng(0)
BOOK = pd.DataFrame({"kind": GENERATOR.choice(list("abc"), 900), "area": GENERATOR.lognormal(5, 0.6, 900)})
SHIFT = BOOK["kind"].map({"a": 0, "b": 0.7, "c": -0.4}) + 0.5 * np.log(BOOK["area"])
BOOK["loss"] = np.exp(SHIFT + GENERATOR.normal(4, 1, 900))
FORMULA = "kind + log(area)"


def estimates(fit):
    return fit.coefficients().set_index("term")["estimate"]


def test_the_nursing_homes_of_frees(shared):
    claims = bl.read_claims(shared / "data" / "nursing_homes.csv", amount="occupancy")
    formula = "log_beds + log_area + self_insured + certified + for_profit + tax_exempt + urban"
    fit = bl.fit(claims, "transformed_gamma", formula=formula)
    assert fit.nll == pytest.approx(1148.135, abs=0.01)
    published = [4.5219, -0.0275, 0.0305, 0.0032, -0.0102, -0.0206, -0.0066, -0.0135]
    assert estimates(fit).tolist() == pytest.approx(published, abs=2e-4)


def test_the_wisconsin_claims(shared):
    claims = bl.read_claims(shared / "data" / "wisconsin.csv")
    ranking = bl.search(claims, "lognormal,burr", formula="entity + I(year - 2010)", jobs=1)
    assert ranking.table["nll"].tolist() == pytest.approx([58914.87, 59116.249], abs=0.01)
    checked = [7.5914, 0.1230, 0.7389, -0.5868, 0.2824, 0.4199, -0.0224]
    assert estimates(ranking["lognormal"]).tolist() == pytest.approx(checked, abs=2e-4)


def test_a_lognormal_is_least_squares():
    design = np.c_[np.ones(900), BOOK["kind"] == "b", BOOK["kind"] == "c", np.log(BOOK["area"])]
    beta, (squares,), *_ = np.linalg.lstsq(design, np.log(BOOK["loss"]))
    table = bl.fit(BOOK, "lognormal", formula=FORMULA).coefficients()
    assert table["term"].tolist() == ["Intercept", "kind[T.b]", "kind[T.c]", "log(area)"]
    assert table["estimate"].tolist() == pytest.approx(beta, abs=1e-5)
    errors = np.sqrt(squares / 900 * np.linalg.inv(design.T @ design).diagonal())
    assert table["std_error"].tolist() == pytest.approx(errors, rel=1e-3)


@pytest.fixture(scope="module")
def awkward():
    """With deductibles, limits, counts and a few wide intervals."""
    book = BOOK.assign(deductible=np.resize([0, 200, 400], 900), limit=np.resize([4000, np.inf], 900))
    book = book[book["loss"] > book["deductible"]]
    is_wide = (np.arange(len(book)) % 50 == 0) & (book["loss"] < 2000)
    upper = np.where(is_wide, 1.5 * book["loss"], book["loss"])
    terms = {name: book[name] for name in ("deductible", "limit")} | {
        "count": np.resize([1, 1, 2], len(book))
    }
    return bl.Claims(lower=book["loss"], upper=upper, **terms, covariates=book[["kind", "area"]])


def test_deductibles_limits_counts_and_intervals_shift_with_their_claim(awkward):
    c, (kind, area) = awkward, awkward.covariates.values()
    design = np.c_[np.ones(len(kind)), kind == "b", kind == "c", np.log(area)]

    def nll(x):
        law = stats.lognorm(np.exp(x[-1]), scale=np.exp(design @ x[:-1]))
        logs = np.where(
            c.is_exact, law.logpdf(c.lower), np.log(law.sf(c.lower) - law.sf(c.upper) + c.is_exact)
        )
        return c.count @ (law.logsf(c.deductible) - logs)

    best, fit = optimize.minimize(nll, [4, 0.7, -0.4, 0.5, 0]), bl.fit(c, "lognormal", formula=FORMULA)
    assert fit.nll == pytest.approx(best.fun, abs=1e-4)
    assert estimates(fit).tolist() == pytest.approx(best.x[:-1], abs=1e-3)


@pytest.mark.parametrize(
    "name", ["burr", "composite:weibull:pareto", "mode:lognormal:burr", "mixture:gamma:burr"]
)
def test_the_compiled_likelihood_is_that_of_the_pieces(awkward, name):
    regression, model = (
        regression_of(bl.fit(awkward, "lognormal", formula=FORMULA).claims),
        catalogue.model(name),
    )
    base, data, exact = regression.modelled(model)
    x = np.random.default_rng(1).normal(0.1, 0.2, model.k + 3)
    law = data.plain.distribution(model, x).ground_up
    scale = np.exp(regression.standard.rows @ x[model.k :])[regression.design.index]
    logs = np.where(
        base.is_exact,
        law.logpdf(base.lower / scale) - np.log(scale),
        law.log_probability(base.lower / scale, base.upper / scale),
    )
    expected = base.count @ (law.logsf(base.deductible / scale) - logs) - data.plain.offset
    assert Objective(data.coordinates(model), exact)(x)[0] == pytest.approx(expected, abs=1e-5)
    objective, steps = data.objective(model), 1e-6 * np.eye(len(x))
    assert data.is_compressed
    assert objective(x)[0] == pytest.approx(expected, abs=0.02)
    numerical = (objective(x + steps) - objective(x - steps)) / 2e-6
    assert objective.gradient(x)[0] == pytest.approx(numerical, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("deductible", [0, 150])
def test_the_default_profile_is_the_mix_of_the_claims(deductible):
    book = BOOK[BOOK["loss"] > deductible]
    fit = bl.fit(bl.read_claims(book, amount="loss", deductible=deductible), "lognormal", formula=FORMULA)
    beta = estimates(fit).to_numpy()
    logs = np.c_[np.ones(len(book)), book["kind"] == "b", book["kind"] == "c", np.log(book["area"])] @ beta
    each, mix = stats.lognorm(fit.parameters[0]["sigma"], scale=np.exp(logs)), fit.distribution
    for level in (0.5, 0.99, 0.9999):
        above = np.mean(each.sf(mix.ppf(level)) / each.sf(deductible))
        assert above == pytest.approx(1 - level, rel=0.01)
    drawn = mix.rvs(200_000, random_state=0)
    assert drawn.clip(max=5000).mean() == pytest.approx(mix.lev(5000), rel=0.01)
    assert drawn[drawn > mix.ppf(0.9)].mean() == pytest.approx(mix.tvar(0.9), rel=0.02)


def test_a_profile_and_a_given_mix():
    def at(profile):
        return bl.fit(BOOK, "lognormal", formula=FORMULA, at=profile)

    fit = at("Kind=B, area=200")
    beta = estimates(fit)
    one, two = (
        np.exp(beta["Intercept"] + x + beta["log(area)"] * np.log(200)) for x in (beta["kind[T.b]"], 0)
    )
    assert fit.distribution.median() == pytest.approx(one)
    mix = at(pd.DataFrame({"kind": ["b", "a"], "area": 200, "count": [1, 3]})).distribution
    assert mix.mean() == pytest.approx((one + 3 * two) / 4 * np.exp(fit.parameters[0]["sigma"] ** 2 / 2))
    areas = np.mean((BOOK["area"] / 200) ** beta["log(area)"])
    assert at({"kind": "b"}).distribution.mean() == pytest.approx(fit.distribution.mean() * areas, rel=1e-3)
    assert pickle.loads(pickle.dumps(fit.claims)).digest() == fit.claims.digest()


def test_a_small_profile_still_describes_the_claims_above_the_deductible():
    claims = bl.read_claims(BOOK[BOOK["loss"] > 300], amount="loss", deductible=300)
    fit = bl.fit(claims, "lognormal", formula=FORMULA, at={"kind": "c", "area": 60})
    assert (fit.distribution.deductible, fit.claims.deductible.min(), fit.n) == (300, 300, claims.n)


def test_a_tail_model_finds_effects_that_only_the_large_claims_have():
    generator = np.random.default_rng(2)
    group = np.arange(6000) % 2
    amounts = generator.lognormal(7, np.where(group, 1.5, 1.0))
    claims, truth = bl.Claims(amounts, covariates={"group": group}), 0.5 * stats.norm.ppf(0.95)
    assert abs(estimates(bl.fit(claims, "lognormal", formula="group"))["group"]) < 0.1
    row = bl.fit(claims, "tail:gpd:0.95", formula="group").coefficients(0.999).iloc[0]
    assert 0.4 < row["lower"] < truth < row["upper"]


def test_the_mix_of_a_tail_model_has_consistent_quantiles():
    mix, levels = bl.fit(BOOK, "tail:gpd:0.9", formula=FORMULA).distribution, np.array([0.1, 0.5, 0.9, 0.999])
    assert mix.cdf(mix.ppf(levels)) == pytest.approx(levels, abs=1e-3)
    assert mix.ppf(levels[:3]) == pytest.approx(np.quantile(BOOK["loss"], levels[:3]), rel=0.1)


@pytest.mark.parametrize(
    ("change", "given", "message"),
    [
        ({"area": BOOK["area"].mask(BOOK.index == 4)}, {}, "'area' has no value in 1 row .row 5"),
        ({"kind": BOOK["kind"].mask(BOOK.index == 4)}, {}, "'kind' has no value in 1 row .row 5"),
        ({"area": BOOK["area"].astype(str).mask(BOOK.index == 4, "big")}, {}, "other text in 1 row .row 5"),
        ({"area": BOOK["area"].mask(BOOK.index == 4, 0)}, {}, "'log.area.' has no finite value in 1 row"),
        ({"twice": 2 * BOOK["area"]}, {"formula": "kind + area + twice"}, "'area', 'twice' are collinear"),
        ({"area": 5.0}, {}, "same for every claim"),
        ({}, {"formula": "size"}, "no column 'size'"),
        ({}, {"formula": "loss ~ kind"}, "only its right side"),
        ({}, {"formula": "kind - 1"}, "keeps its intercept"),
        ({}, {"formula": "kind +"}, "cannot be read"),
        ({}, {"at": "kind=z"}, "No claim has the kind 'z'"),
        ({}, {"at": "size=3"}, "none of the covariates"),
        ({}, {"at": "area=big"}, "is a number"),
        ({}, {"at": "area=-1"}, "no finite value at the profile"),
        ({}, {"pool": "kind"}, "cannot be in the formula too"),
        ({}, {"formula": None, "at": "kind=a"}, "needs a formula or a pool"),
        ({}, {"trend": True}, "needs the claims' dates"),
        ({}, {"trend": 0.04}, "known rate is an index"),
    ],
)
def test_bad_input_is_refused_before_any_fit(change, given, message, monkeypatch):
    monkeypatch.setattr("bayesloss.severity.regression.adjusted.pilot_of", None)
    with pytest.raises(bl.InputError, match=message):
        bl.fit(
            bl.read_claims(BOOK.assign(**change), amount="loss"), "lognormal", **{"formula": FORMULA} | given
        )


def test_a_file_is_read_again_for_its_covariates_unless_it_has_changed(tmp_path):
    BOOK.to_csv(path := tmp_path / "book.csv", index=False, sep=";", decimal=",")
    claims = bl.read_claims(path, amount="loss")
    part = claims.subset(np.arange(900) < 600)
    assert bl.fit(part, "gamma", formula=FORMULA).nll == pytest.approx(
        bl.fit(BOOK[:600], "gamma", formula=FORMULA).nll
    )
    BOOK[::-1].to_csv(path, index=False)
    with pytest.raises(bl.InputError, match="has changed since it was read"):
        bl.fit(claims, "gamma", formula=FORMULA)


def test_what_takes_no_regression_says_so():
    fit = bl.fit(BOOK, "lognormal", formula=FORMULA)
    assert fit.goodness().loc["ks", "p_asymptotic"] > 0.1
    for call in (lambda: fit.goodness(bootstrap=10), lambda: fit.vuong(fit)):
        with pytest.raises(bl.InputError, match="takes no fit with a formula"):
            call()


@pytest.mark.parametrize("formula", ["age + I(age^2)", "poly(age, 2)", "scale(age) + I(center(age)^2)"])
def test_a_parabola_in_any_spelling_is_least_squares(shared, formula):
    book = pd.read_csv(shared / "faults" / "u-shape.csv")
    curve = np.polynomial.Polynomial.fit(book["age"], np.log(book["loss"]), 2)
    sigma = np.std(np.log(book["loss"]) - curve(book["age"]))
    fit = bl.fit(book, "lognormal", formula=formula, at="age=20")
    assert fit.distribution.ppf(0.99) == pytest.approx(
        np.exp(curve(20) + sigma * stats.norm.ppf(0.99)), rel=1e-3
    )


def test_a_saved_study_works_out_splines_and_steps_at_new_values(tmp_path):
    options = {"formula": "kind + cr(log(area), df=4) + I(area > 150)", "draws": 200, "jobs": 1}
    bl.analyze(BOOK, "lognormal", **options).save(path := tmp_path / "study.nc")
    at = "kind=b,area=150.0001"
    opened, fresh = bl.load(path).at(at), bl.fit(BOOK, "lognormal", formula=options["formula"], at=at)
    assert opened.claims.amount == pytest.approx(fresh.claims.amount)
