"""The table of families in the manual is complete, and its SciPy calls and tail indices are right."""

import math
import re
from pathlib import Path

import pytest
from scipy import stats

from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

from ..textbook import typical

MANUAL = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_documented_row(family):
    [row] = re.findall(rf"^\| `{re.escape(repr(family))}` \|(.*)\|$", MANUAL, re.MULTILINE)
    _, in_scipy, tail_index = (cell.strip(" `") for cell in row.split("|"))
    one = distribution(family.name, typical(family))
    names = {"stats": stats, "exp": math.exp, "inf": math.inf, **typical(family)}
    assert one.tail_index == pytest.approx(eval(tail_index, names))
    if in_scipy:
        assert one.sf([1.8, 5.0]) == pytest.approx(eval(f"stats.{in_scipy}", names).sf([1.8, 5.0]), rel=1e-9)
