"""Columns and scalars of any type to plain NumPy columns of one length."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.common.text import plural
from bayesloss.experience.claims.meaning import FLAG_RULE, RowOptions, check_size
from bayesloss.experience.columns.cells import (
    ERROR,
    UNCALCULATED,
    UNREADABLE,
    Column,
    factorized,
    is_among,
    is_scalar,
    is_text,
    mask,
    matches,
    numbers,
    to_column,
    trimmed,
)
from bayesloss.experience.columns.dates import to_dates
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.numerals import Numerals
from bayesloss.experience.columns.origin import COVARIATE, DROP_ADVICE, SHOWN, Origin, listed, show
from bayesloss.experience.columns.status import OPEN, UNKNOWN, to_status

NO_SEGMENT = "(blank)"
_NO_DEDUCTIBLE = ("none", "nil", "no deductible", "-", "–", "—")
_SMALL = 1000  # beside sums of money, a number below this is odd
_NO_NUMBER = r"^0\d+$|^\d+[eE]\d+$|^\d{16,}$"  # 007, 2E3, and more digits than a float holds
_FRACTION = r"^\d+[.,]\d*[1-9]0*$|^\d+e-\d\d?$"  # the second is a workbook's number


def to_segments(column: Column, origin: Origin) -> np.ndarray:
    distinct, index = factorized(trimmed(column))
    names = [" ".join(name.split()) or NO_SEGMENT for name in pc.utf8_normalize(distinct, "NFC").to_pylist()]
    names = [str(float(name)) if re.fullmatch(r"-?\d+e-\d+", name) else name for name in names]
    keys = [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]
    usual: dict[str, str] = {}
    for i in np.argsort(-np.bincount(index, minlength=len(names)), kind="stable"):
        usual.setdefault(keys[i], names[i])
    pairs = [(name, usual[key]) for name, key in zip(names, keys, strict=True)]
    if merged := [f"{name!r} as {chosen!r}" for name, chosen in pairs if name != chosen]:
        origin.notes.append(note("merged_segments", names=listed(merged)))
    return np.array([usual[key] for key in keys], str)[index]


def labels(values: np.ndarray) -> np.ndarray:
    """A covariate as names: 2010.0 is "2010"."""
    if values.dtype.kind == "U":
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([f"{x:.15g}" if x == x else "" for x in distinct.tolist()], str)[index]


def are_codes(text: Column) -> bool:
    """Whether to read these trimmed cells as numbers would change or merge any of them.

    Class 4.10 is not 4.1, 2B is no two billion, and R11 is no money.
    """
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


def _covariate(column: Column, role: str, origin: Origin, decimal: str | None, marks: set[str]) -> np.ndarray:
    """Numbers if every cell that is filled holds one that is no code; else names. A blank is NaN or empty."""
    if (values := numbers(column)) is not None:
        return values
    column = trimmed(column)
    if are_codes(column):
        return to_names(column, origin)
    return Numerals(column, role, origin).values(decimal, marks)


def to_names(column: Column, origin: Origin) -> np.ndarray:
    """Trimmed text as the levels of a risk factor. NA may be North America, so it is no blank."""
    names = to_segments(column, origin)
    return np.where(is_among(column, ("", "n/a", "<na>", "nan", "null")), "", names)


def _check_errors(column: Column, role: str, origin: Origin, drop_invalid: bool) -> None:
    """An error is no blank: a limit that a lookup failed to find is not the same as no limit."""
    if not is_text(column) or not matches(column, "#|Err:").any():
        return
    errors = matches(column, f"^{ERROR.pattern}")
    uncalculated = mask(pc.equal(column, UNCALCULATED))
    hidden = uncalculated | matches(column, f"##|{UNREADABLE}")  # there is a value, and it may be large
    droppable = role in ("amount", "lower") and not (errors & hidden).any()
    if not errors.any() or (droppable and drop_invalid):
        return
    found = origin.some(errors, column)
    if role in origin.places:
        from openpyxl.utils import get_column_letter

        letter = get_column_letter(origin.places[role] + 1)
        rows = np.flatnonzero(errors)[: SHOWN + 1].tolist()
        found += f", at {listed([f'{letter}{origin.label(row)}' for row in rows])}"
    advice = DROP_ADVICE if droppable else "Correct them."
    if uncalculated.any():
        advice = "Some formulas have no stored value: recalculate the workbook in a spreadsheet, and save it."
    raise origin.error(f"expected values, but found errors in {found}. {advice}", role)


@np.errstate(invalid="ignore", over="ignore")
def _snap(arrays: dict[str, np.ndarray], columns: Mapping[str, Column], net: bool) -> None:
    """Put a claim on its limit or its deductible if single or half precision cannot tell them apart."""
    slack = {}
    for role in {"amount", "lower", "deductible", "limit"} & set(columns):
        if columns[role].type in (pa.float16(), pa.float32()):
            stored = columns[role].to_numpy(zero_copy_only=False)
            slack[role] = np.spacing(np.abs(stored)).astype(float) / 2 + np.abs(stored - arrays[role])
    main = "amount" if "amount" in arrays else "lower"
    for term in ("limit",) if net else ("deductible", "limit"):
        near = [width for role, width in slack.items() if net or role in (main, term)]
        if near and term in arrays:
            target = arrays[term] - np.nan_to_num(arrays.get("deductible", 0)) if net else arrays[term]
            close = (np.abs(arrays[main] - target) <= sum(near)) & (target > 0)
            arrays[main] = np.where(close, target, arrays[main])


def _check_alignment(given: Mapping[str, object], name: str) -> None:
    indexed = [(role, x.index) for role, x in given.items() if hasattr(x, "iloc") and hasattr(x, "index")]
    for role, index in indexed[1:]:
        first, order = indexed[0]
        if not index.equals(order) and index.isin(order).all() and order.isin(index).all():
            raise InputError(
                f"{name}: the {first} and the {role} have the same index in different orders, and values are "
                "matched by position. Put them in one order, or pass arrays."
            )


def _columns(given: Mapping[str, object], origin: Origin) -> tuple[dict[str, Column], int]:
    columns = {role: to_column(value, f"{origin.name}, {role}") for role, value in given.items()}
    sizes = {role: len(column) for role, column in columns.items() if not is_scalar(given[role])}
    if len(set(sizes.values())) > 1:
        got = ", ".join(f"{plural(size, 'value')} for the {role}" for role, size in sizes.items())
        raise origin.error(f"expected a value for each row, or one for all rows, but got {got}.")
    main = "amount" if "amount" in given else "lower"
    if main not in sizes:
        raise InputError(
            f"{origin.name}: expected an array, a list or a Series of amounts, got {show(given[main])}. "
            "Files and the names of data sets go to read_claims."
        )
    check_size(sizes[main], origin.name)
    _check_alignment(given, origin.name)
    return columns, sizes[main]


def to_arrays(given: Mapping[str, object], origin: Origin, options: RowOptions) -> dict[str, np.ndarray]:
    """Fresh arrays by role, with NaN for a blank."""
    columns, size = _columns(given, origin)
    arrays, numerals = {}, {}
    for role, column in columns.items():
        if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
            raise origin.error(f"expected one plain value in each row, got {column.type}.", role)
        _check_errors(column, role, origin, options.drop_invalid)
        if role.startswith(COVARIATE):
            continue
        if role == "date":
            arrays[role] = to_dates(column, origin, options.dayfirst)
        elif role == "segment":
            arrays[role] = to_segments(column, origin)
        elif role == "censored" and (is_text(column) or pa.types.is_boolean(column.type)):
            arrays[role] = to_status(column, yes=OPEN)
            origin.refuse(arrays[role] == UNKNOWN, FLAG_RULE + ", not so in {rows}.", role, column)
        elif (values := numbers(column)) is not None:
            arrays[role] = values
        elif not is_text(column):
            raise origin.error(f"the {role} must be numbers, not values of type {column.type}.", role)
        else:
            numerals[role] = Numerals(column, role, origin)
            numerals[role].check(options.drop_invalid)
    marks = {mark for column in numerals.values() for mark in column.marks()}
    arrays |= {role: column.values(options.decimal, marks) for role, column in numerals.items()}
    if "deductible" in numerals:  # unlike a blank, these words say that there was none
        arrays["deductible"][is_among(trimmed(columns["deductible"]), _NO_DEDUCTIBLE)] = 0.0
    for role, column in columns.items():
        if role.startswith(COVARIATE):
            arrays[role] = _covariate(column, role, origin, options.decimal, marks)
    _snap(arrays, columns, options.net)
    return {role: x if len(x) == size else np.broadcast_to(x, (size,)) for role, x in arrays.items()}
