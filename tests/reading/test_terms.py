"""A status, a deductible, a limit or a count is used or refused; and codes stay text."""

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.common.errors import InputError
from bayesloss.reading.claims import read_claims

INF = float("inf")
STATUS = "{},Status/5,Closed/7,OPEN/9,c/0,Re-opened/,o"


@pytest.mark.parametrize("options", [{}, {"status": "status"}, {"censored": "status"}])
def test_an_open_claim_is_never_closed_without_payment(shared, options):
    claims = read_claims(shared / "faults" / "status.csv", zeros="keep", **options)
    assert claims.zeros == 1
    assert claims.lower.tolist() == [1200, 5400, 0, 830, 22000, 9100, 4300]
    assert claims.upper.tolist() == [1200, INF, INF, 830, INF, 9100, INF]


@pytest.mark.parametrize(
    ("title", "options", "upper"),
    [
        ("Paid to date", {"amount": 1}, INF),
        ("Total Incurred", {}, 7),
        ("Paid + Reserve", {}, 7),
        ("Loss", {"open_amounts": "paid"}, INF),
        ("Loss", {"open_amounts": "incurred"}, 7),
    ],
)
def test_a_payment_is_a_lower_bound_and_an_estimate_is_not(read, title, options, upper):
    claims = read(STATUS.format(title), deductible=2, **options)
    assert (claims.lower.tolist(), claims.upper.tolist()) == ([5, 7, 9, 2, 2], [5, upper, 9, INF, INF])


@pytest.mark.parametrize(
    ("text", "censored"),
    [
        ("paid,status/5,married/7,single", [False, False]),
        ("paid,status/5,A/7,C/9,O", [False, False, False]),
        ("paid,status/5,/7,open", [False, True]),
        ("paid,Status,State of file/5,single,Closed/7,married,Open", [False, True]),
        ("paid,Closed/5,yes/7,no", [False, True]),
        ("incurred,status/5,Closed/7,Denied", [False, False]),
        ("loss,status/5,Closed/7,Closed", [False, False]),
        ("loss,limit/5,7/7,7", [False, True]),
        ("loss,Policy Limit (EUR)/5,70/7,70", [False, False]),
        ("loss,Speed limit/500,70/700,50", [False, False]),
        ("loss,Limit type,Vehicle weight,Excess,Count/5,1,900,0,1/7,2,800,,1", [False, False]),
    ],
)
def test_columns_that_leave_no_doubt(read, text, censored):
    assert read(text).is_censored.tolist() == censored


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATUS.format("Loss"), "--open-amounts paid"),
        ("paid,status/5,Closed/7,Denied", r"row 3.*--status none"),
        ("paid,status/5,Closed/7,/9,Open", r"row 3.*--status none"),
        ("loss,limit/5,7/9,7", r"row 3: 9.*--limit none"),
        ("loss,limit/5,100-300/9,7", "--limit none"),
        ("loss,BI limit,PD limit/5,70,80/9,70,80", "--limit none"),
        ("loss,deductible/5,7/9,7", r"row 2: 5.*--net"),
        ("loss,deductible/500,7/900,7", "--net"),
        ("policy,loss,Claim Count/a,500,2/b,900,1", "--count none"),
        ("loss,cens/5,1/7,0", "--censored none"),
    ],
)
def test_columns_in_doubt_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_terms_that_the_amounts_bear_out_are_used(read, shared):
    for name, options in (("capped", {"limit": "limit"}), ("mixed-deductibles", {"deductible": "excess"})):
        path = shared / "faults" / f"{name}.csv"
        assert read_claims(path).digest() == read_claims(path, **options).digest()
    assert read("loss,count/5,3/7,1/9,4").n == 8
    assert read("paid,excess/5,100/7,200", net=True).amount.tolist() == [105, 207]


def test_a_few_blank_deductibles_are_refused(shared):
    path = shared / "faults" / "blank-deductible.csv"
    with pytest.raises(InputError, match=r"blank in 1 row \(row 5\).*with 0"):
        read_claims(path, deductible="excess")
    for none in ("0", "none"):
        frame = pd.read_csv(path, dtype=str).fillna(none)
        assert read_claims(frame, deductible="excess").deductible[3] == 0


def test_currencies_are_never_pooled(shared):
    path = shared / "faults" / "two-currencies.csv"
    with pytest.raises(InputError, match=r"\(EUR, JPY\).*--by 'currency'"):
        read_claims(path)
    assert set(read_claims(path, by="currency").segment) == {"EUR", "JPY"}


def test_codes_stay_text(shared):
    path = shared / "faults" / "codes.csv"
    found, written = (
        read_claims(path, covariates=["cls", "region"]).covariates,
        pd.read_csv(path, dtype=str, na_filter=False),
    )
    assert all(found[name].tolist() == written[name].tolist() for name in found)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        *((cells, None) for cells in ("4.1 4.10", "1 2B", "1B 2B", "007 7", "R11 R24", "2E3 14", "3 5M")),
        ("30 30.0", [30, 30]),
        ("1.50 2.25", [1.5, 2.25]),
        ("500k 1.2M", [5e5, 1.2e6]),
        ("€5 €7", [5, 7]),
    ],
)
def test_codes_and_numbers_in_one_table_or_two(cells, numbers):
    frame = pd.DataFrame({"loss": [5, 7], "x": cells.split()})
    for source in (frame, [frame[:1], frame[1:]]):
        assert read_claims(source, covariates=["x"]).covariates["x"].tolist() == (numbers or cells.split())


def test_claims_of_unknown_size_count_and_change_no_fit(tmp_path):
    paid = np.random.default_rng(0).lognormal(7, 1, 300).round(2)
    claims = read_claims({"paid": np.r_[paid, [0] * 40], "status": ["Closed"] * 300 + ["Open"] * 40})
    var = np.exp(np.log(paid).mean() + 2.326348 * np.log(paid).std())
    assert bl.fit(claims, "lognormal").distribution.ppf(0.99) == pytest.approx(var, rel=1e-4)
    study = bl.analyze(claims, "lognormal,tail:gpd:0.8", draws=500, jobs=1)
    study.save(tmp_path / "study.nc")
    assert bl.load(tmp_path / "study.nc").claims.n == 340


def test_a_sum_insured_that_caps_losses_is_their_limit():
    losses, values = [10.0, 500, 70, 900, 300], [1000, 500, 800, 900, 400]
    assert read_claims({"loss": losses, "Sum Insured": values}).is_censored.sum() == 2
    assert not np.isfinite(read_claims({"loss": losses, "TSI": np.add(values, 1)}).limit).any()
    listed = read_claims({"loss": np.arange(100.0, 140), "Reporting threshold": [100] * 40})
    assert set(listed.deductible) == {100}


@pytest.mark.parametrize("options", [{}, {"limit": "limit"}])
def test_net_amounts_that_stop_at_the_limit_show_that_it_caps_the_payment(options):
    claims = read_claims(
        {"paid": [250, 30, 220, 250], "deductible": [50] * 4, "limit": [250] * 4}, net=True, **options
    )
    assert (claims.lower.tolist(), claims.is_censored.sum()) == ([300, 80, 270, 300], 2)
