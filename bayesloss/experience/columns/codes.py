"""Codes that only look like numbers: class 4.10 is not 4.1, 2B is no two billion, and R11 is no money."""

from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from bayesloss.experience.columns.cells import Column, matches
from bayesloss.experience.columns.numerals import Numerals
from bayesloss.experience.columns.origin import Origin

_SMALL = 1000  # beside sums of money, a number below this is odd
_NO_NUMBER = r"^0\d+$|^\d+[eE]\d+$|^\d{16,}$"  # 007, 2E3, and more digits than a float holds
_FRACTION = r"^\d+[.,]\d*[1-9]0*$|^\d+e-\d\d?$"  # the second is a workbook's number


def are_codes(text: Column) -> bool:
    """Whether to read these trimmed cells as numbers would change or merge any of them."""
    distinct = pc.unique(text)
    numerals = Numerals(distinct, "", Origin(""))
    if numerals.bad.any():
        return True
    sizes = np.abs(numerals.read("," if numerals.marks() == {","} else "."))
    odd = matches(distinct, _NO_NUMBER)
    if odd.any() and not matches(distinct, r"^\d+\.\d+[eE]\d").any():
        return True
    is_money = any(not sign.isalpha() or len(sign) > 2 for sign in numerals.currencies)
    if numerals.currencies and not is_money and (sizes < _SMALL).any() and not numerals.marks():
        return True
    has_letters = any(len(scale) == 1 for scale in numerals.scales)
    if has_letters and not is_money and (numerals.scales == {"b"} or ((sizes > 0) & (sizes < _SMALL)).any()):
        return True
    padded = distinct.filter(matches(distinct, r"^\d+[.,]\d*[1-9]0+$"))
    if not len(padded):
        return False
    fractions = distinct.filter(matches(distinct, _FRACTION) & ~numerals.open).to_pylist()
    return len({Decimal(cell.replace(",", ".")) for cell in fractions}) < len(fractions)
