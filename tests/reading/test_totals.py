import numpy as np
import pandas as pd
import pytest

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims
from bayesloss.reading.claims import read_claims

BODY = "id,kind,loss/1,a,10/2,a,25/3,b,70/4,b,5/"


@pytest.mark.parametrize(
    "text",
    [
        BODY + "Total,,110",
        BODY + ",TOTAL:,110",
        BODY + "/Grand total,all,111",
        BODY + "Summe,,110",
        BODY + "Total 2023,,999",
        BODY + "Total fire and theft,,110",
        BODY + ",,110",
        BODY + "/Rows,,4",
        BODY + "Total,,110/Average,,27.5/Max,,70/Count,,4",
        "id,kind,loss/Total,,110/1,a,10/2,a,25/3,b,70/4,b,5",
        "id,kind,loss/1,a,10/2,a,25/,a Total,35/3,b,70/4,b,5/,b Total,75/,Grand Total,110",
        "kind,loss/a,10/a,25/Subtotal,35/b,70/b,5/Subtotal,75/Total,110",
        "loss/10/25/70/5/110",
        "loss/10/25/70/5/Total/110",
        "loss/10/25/70/5/Total: 110",
        "loss,id/10,1/25,2/70,3/5,4/110,Total",
    ],
)
def test_totals_are_left_out_with_a_note(read, text):
    claims = read(text)
    assert (claims.amount.tolist(), claims.left_out) == ([10, 25, 70, 5], 0)
    assert "Left out as a total" in " ".join(claims.notes)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (BODY + "5,Total loss,900", 900),
        (BODY + "5,Total,30", 30),
        (BODY + "5,Max,30", 30),
        ("id,kind,loss/1,Partial,10/2,Total,25/3,Partial,70/4,Partial,5/5,Total,900", 900),
        ("id,kind,loss/1,Total,10/2,Total,25/3,Total,70/4,Total,5/5,Total,900", 900),
    ],
)
def test_claims_that_only_look_like_totals_are_kept(read, text, last):
    assert read(text).amount.tolist() == [10, 25, 70, 5, last]


def test_a_total_below_total_losses(read):
    claims = read("id,kind,loss/1,Partial,10/2,Total,25/3,Partial,70/4,Total,5/,Total,110")
    assert claims.amount.tolist() == [10, 25, 70, 5]


def test_a_total_loss_with_no_amount_is_a_blank(read):
    with pytest.raises(InputError, match="1 blank"):
        read(BODY + "5,Total loss,")


def test_a_subtotal_that_does_not_add_up_is_refused(read):
    with pytest.raises(InputError, match="row 10: 99"):
        read("k,loss/a,1/a,2/Subtotal,3/b,4/b,5/Subtotal,9/c,6/c,7/Subtotal,99/d,8/d,9/Subtotal,17")


def test_total_of_grouped_claims(read):
    for label in ("Total", ""):
        claims = read(f"lower,upper,count/0,25,30/25,50,31/50,,7/{label},,68")
        assert (claims.n, claims.upper.tolist()) == (68, [25, 50, float("inf")])


def test_total_in_the_index_of_a_frame():
    frame = pd.DataFrame({"loss": [10.0, 25.0, 70.0]})
    frame.loc["Total"] = frame.sum()
    assert read_claims(frame).amount.tolist() == [10, 25, 70]


def test_a_last_claim_that_is_the_sum_of_the_others_is_refused_until_vouched_for(read):
    with pytest.raises(InputError, match=r"row 5: 110.*--trust-rows"):
        Claims([10, 25, 70, 5, 110])
    with pytest.raises(InputError, match=r"row 6: 110.*--trust-rows"):
        read(BODY + "5,b,110")
    with pytest.raises(InputError, match=r"row 6: 110.*--trust-rows"):
        read(BODY + "5,,110/6,a,8/7,b,31")
    assert Claims([10, 25, 70, 5, 110], trust_rows=True).n == read(BODY + "5,b,110", trust_rows=True).n == 5


def test_sums_that_chance_explains_are_claims():
    assert Claims([1000, 2000, 1000, 3000, 7000]).n == 5
    amounts = np.random.default_rng(0).lognormal(7, 1, 5000).round(2)
    assert Claims(np.r_[amounts, round(amounts.sum() * 1.00005, 2)]).n == 5001
