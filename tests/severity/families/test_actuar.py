"""The families against values from R's actuar, which actuar.R made."""

from pathlib import Path

import pandas as pd
import pytest

from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

TABLE = pd.read_csv(Path(__file__).with_name("actuar.csv"), comment="#", dtype={"parameters": str})


@pytest.mark.parametrize(
    "name", sorted({n for n, row in FAMILIES.items() if not row.formulas} - {"log_moyal", "stoppa"})
)
def test_family_agrees_with_actuar(name):
    rows = TABLE[TABLE.family == name]
    assert len(rows) == 6
    order = 0.5 if name in ("inverse_pareto", "inverse_exponential") else 1
    for row in rows.itertuples():
        one, x = distribution(name, tuple(map(float, row.parameters.split()))), row.quantile
        ours = one.ppf(row.level), one.pdf(x), one.cdf(x), one.sf(x), one.moment(order)
        assert ours == pytest.approx((x, row.pdf, row.cdf, row.sf, row.moment), rel=1e-10, abs=0)
        # actuar integrates numerically for the inverse Pareto's limited moment, and gets six or more digits.
        assert one.lev(x, order) == pytest.approx(row.lev, rel=1e-6 if name == "inverse_pareto" else 1e-10)
