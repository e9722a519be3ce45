"""A formula's columns, for the claims and for other risks, against NumPy, SciPy and formulaic."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import bayesloss as bl
from bayesloss.experience.assumptions import Effects
from bayesloss.severity.regression.design.formula import Term
from bayesloss.severity.regression.design.matrix import design_of, variables_of
from bayesloss.severity.regression.design.new_values import column_at
from bayesloss.severity.regression.design.profile import profile_of, read_at

GENERATOR = np.random.default_rng(0)
AGE = GENERATOR.integers(18, 80, 200).astype(float)
BAND, KIND = GENERATOR.choice([500.0, 2000, 9000], 200), GENERATOR.choice(list("abc"), 200)
COLUMNS = {"age": AGE, "band": BAND, "kind": KIND} | dict.fromkeys(("exp", "lag", "veh.age", "a^b c"), AGE)
CLAIMS = bl.Claims(np.arange(1.0, 201), covariates=COLUMNS)
RISK = {"age": 33.3, "band": 1100.0, "kind": "b"}


def columns(formula, at=None, claims=CLAIMS, pool=None):
    used = variables_of(formula, pool)
    design = design_of(claims, Effects(formula, pool=pool), None)
    if at is None:
        return pd.DataFrame(design.rows[design.index], columns=design.names)
    at = {name: x for name, x in at.items() if name in used} if isinstance(at, dict) else at
    return pd.DataFrame(profile_of(claims, design, read_at(at)).rows, columns=design.names)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("I(age^2)", lambda age, band, kind: age**2),
        ("I(1 + 2*age^2)", lambda age, band, kind: 1 + 2 * age**2),
        ("{(age - 40)^2}", lambda age, band, kind: (age - 40) ** 2),
        ("I(band**5)", lambda age, band, kind: band**5),
        ("I(band**-1)", lambda age, band, kind: 1 / band),
        ("I(band > 1000)", lambda age, band, kind: band > 1000),
        ("C(band > 1000)", lambda age, band, kind: band > 1000),
        ("I((age > 30) + (age > 33))", lambda age, band, kind: 1.0 * (age > 30) + (age > 33)),
        ("I((age > 30) & ~(kind == 'a'))", lambda age, band, kind: (age > 30) & (kind != "a")),
        ("I(kind in ['a', 'b']):age", lambda age, band, kind: (kind != "c") * age),
        ("np.where(band > 1000, age, 0)", lambda age, band, kind: (band > 1000) * age),
        ("np.floor(age / 10)", lambda age, band, kind: age // 10),
        ("I(age.clip(upper=33))", lambda age, band, kind: np.minimum(age, 33)),
        ("I(age - age.mean())", lambda age, band, kind: age - AGE.mean()),
        ("center(log(age))", lambda age, band, kind: np.log(age) - np.log(AGE).mean()),
        ("scale(age)", lambda age, band, kind: (age - AGE.mean()) / AGE.std(ddof=1)),
    ],
)
def test_a_term_is_exact_for_the_claims_and_for_any_risk(formula, exact):
    assert columns(formula).to_numpy()[:, 0] == pytest.approx(1.0 * exact(AGE, BAND, KIND))
    assert columns(formula, RISK).to_numpy()[:, 0] == pytest.approx(1.0 * exact(**RISK))


@pytest.mark.parametrize(
    "formula",
    [
        "poly(age, 3)",
        "kind * poly(age, degree=2)",
        "bs(age, df=5)",
        "bs(age, knots=[30, 50], degree=1)",
        "cr(age, df=4, constraints='center')",
        "(age + band + kind)^2",
        "kind:age",
        "kind * age - kind",
        "C(kind, Treatment('b')) + C(age // 20)",
        "C(kind, levels=['c', 'b', 'a'])",
        "C(kind, contr.sum)",
    ],
)
def test_the_columns_are_formulaic_s(formula):
    theirs = formulaic.model_matrix(formula, pd.DataFrame(COLUMNS), context={})
    assert columns(formula).to_numpy() == pytest.approx(theirs.to_numpy()[:, 1:])
    at_risk = theirs.model_spec.get_model_matrix(pd.DataFrame([RISK]))
    assert columns(formula, RISK).to_numpy() == pytest.approx(at_risk.to_numpy()[:, 1:])


def test_a_natural_spline_leaves_room_for_the_intercept():
    formula, knots = "cr(age, knots=[30, 50])", [AGE.min(), 30, 50, AGE.max()]
    spline = CubicSpline(knots, np.eye(4)[:, 1:], bc_type="natural")
    assert columns(formula).to_numpy() == pytest.approx(spline(AGE))
    assert columns(formula, RISK).to_numpy() == pytest.approx(spline([33.3]))


@pytest.mark.parametrize("name", ["exp", "lag", "veh.age", "`a^b c`"])
def test_a_column_may_have_any_name(name):
    formula = f"{name} + exp({name} / 10)"
    assert variables_of(formula, None) == [name.strip("`")]
    assert columns(formula, {name.strip("`"): 25.5}).to_numpy()[0] == pytest.approx([25.5, np.exp(2.55)])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + age^2", r"write I\(age\^2\)"),
        ("age + log(age)**3", r"write I\(log\(age\)\^3\)"),
        ("age + age*age", r"write I\(age\^2\)"),
        ("age - band", "inside I"),
        ("kind + 2:age", "inside I"),
        ("I(age > 20 & band < 900)", "in brackets"),
        ("I(age & 1)", "take conditions"),
        ("I(kind == 1)", "text with a number"),
        ("log(age, band)", "takes 1 argument"),
        ("I(min(age, 30))", "write minimum"),
        ("I(mean(age))", "one value for each claim"),
        ("poly(age, 10**9)", "too many columns"),
        ("C(kind, levels=['a', 'b'])", "levels lack c"),
        ("C(age):C(age + 1)", "up to 240 terms"),
    ],
)
def test_what_would_mislead_is_refused(formula, message):
    with pytest.raises(bl.InputError, match=message):
        columns(formula)


@pytest.mark.parametrize(
    "formula",
    [
        "I(age + (np.savetxt('f', [1]) or 0))",
        "I(age.to_csv('f'))",
        "C(kind, open('f', 'w'))",
        "poly(age, degree=np.save('f', 1))",
        "I((lambda: age)())",
        "I([x for x in age])",
        "I(age[0])",
        "I(log(age).T)",
        "scale(age, _state=1)",
        "lag(age)",
    ],
)
def test_only_listed_functions_are_called(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(bl.InputError, match="is refused"):
        variables_of(formula, None)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "at", "message"),
    [
        ("bs(age, df=4)", "age=95", "beyond"),
        ("C(age // 20)", "age=120", "No claim has"),
        ("C(band)", "band=1100", "No claim has the band '1100'"),
        ("C(kind, Sum) * age", "age=33.3", "known only at the values"),
    ],
)
def test_a_term_that_cannot_be_worked_out_is_refused(formula, at, message):
    with pytest.raises(bl.InputError, match=message):
        columns(formula, at)


def test_a_stored_term_with_another_function_is_looked_up_and_never_interpolated():
    term = Term("np.i0(age)", ["age"], [("np.i0(age)", None)])
    assert column_at(term, COLUMNS, np.i0(AGE), {"age": AGE[:3]}) == pytest.approx(np.i0(AGE[:3]))
    with pytest.raises(bl.InputError, match="known only at the values"):
        column_at(term, COLUMNS, np.i0(AGE), {"age": np.array([33.3])})


@pytest.mark.parametrize("code", ["4.1", "4.10", "2B", "NA", "1.250"])
def test_a_code_in_a_profile_stays_text(code):
    claims = bl.Claims(np.arange(1.0, 13), covariates={"cls": ["4.1", "4.10", "2B", "NA", "1.250", "EU"] * 2})
    for at in (f"cls={code}", pd.DataFrame({"cls": [code]})):
        row = columns(None, at, claims, pool="cls").iloc[0]
        assert row[row > 0].index.tolist() == [f"cls[{code}]"]
    with pytest.raises(bl.InputError, match="Give it as text"):
        columns(None, {"cls": 4.1}, claims, pool="cls")
    with pytest.raises(bl.InputError, match="is blank"):
        read_at("cls=")


def test_a_number_in_a_profile_may_be_text():
    for at in ("band=2000", "band=2k", "band=2000.0", {"band": 2000}):
        assert columns("C(band)", at).to_numpy().tolist() == [[1, 0]]
        assert columns("band", at).to_numpy().tolist() == [[2000]]
    assert [read_at("band=1.250", mark)["band"] for mark in ".,"] == [[1.25], [1250]]
    with pytest.raises(bl.InputError, match="--decimal"):
        columns("band", "band=1.250")
