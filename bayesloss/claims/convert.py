"""Columns and scalars of any type to plain NumPy columns of one length."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.claims.cells import BLANKS, is_among, is_scalar, is_text, to_column, trimmed
from bayesloss.claims.dates import to_dates
from bayesloss.claims.meaning import check_size
from bayesloss.claims.numerals import Numerals
from bayesloss.claims.origin import SHOWN, Origin, show
from bayesloss.common.errors import InputError
from bayesloss.common.text import plural

NO_SEGMENT = "(blank)"
_YES = "1 yes y true t x censored ja j wahr oui vrai si sí sim"
_NO = "0 no n false f uncensored nein nej nee falsch non faux não"


def _flags(column: Any, origin: Origin) -> np.ndarray:
    text = pc.replace_substring_regex(pc.utf8_normalize(trimmed(column), "NFKC"), r"[.,]0*$", "")
    yes, no = is_among(text, _YES.split()), is_among(text, _NO.split())
    bad = ~(yes | no | is_among(text, BLANKS))
    if bad.any():
        raise InputError(
            f"{origin.where('censored')}: a censoring flag must be yes/no, true/false or 1/0, "
            f"not so in {origin.some(bad, column)}."
        )
    return np.where(yes | no, yes, np.nan)


def _segments(column: Any, notes: list[str]) -> np.ndarray:
    text = trimmed(column.cast(pa.large_string()))
    distinct = pc.unique(text)
    names = [" ".join(name.split()) or NO_SEGMENT for name in pc.utf8_normalize(distinct, "NFC").to_pylist()]
    names = [str(float(name)) if re.fullmatch(r"-?\d+e-\d+", name) else name for name in names]
    index = np.asarray(pc.index_in(text, distinct))
    keys = [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]
    usual: dict[str, str] = {}
    for i in np.argsort(-np.bincount(index, minlength=len(names)), kind="stable"):
        usual.setdefault(keys[i], names[i])
    merged = [
        f"{name!r} as {usual[key]!r}" for name, key in zip(names, keys, strict=True) if name != usual[key]
    ]
    if merged:
        shown = ", ".join(merged[:SHOWN] + ["..."] * (len(merged) > SHOWN))
        notes.append(f"Segments that differ only in case or a final point are read as one: {shown}.")
    return np.array([usual[key] for key in keys], str)[index]


def _native(column: Any, role: str, origin: Origin) -> np.ndarray:
    kind = column.type
    flags = pa.types.is_boolean(kind) and role == "censored"
    if not (flags or pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        raise InputError(f"{origin.where(role)}: the {role} must be numbers, not values of type {kind}.")
    return np.array(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _check_alignment(given: Mapping[str, Any], name: str) -> None:
    indexed = [(role, value.index) for role, value in given.items() if hasattr(value, "iloc")]
    for role, index in indexed[1:]:
        first, order = indexed[0]
        if not index.equals(order) and index.isin(order).all() and order.isin(index).all():
            raise InputError(
                f"{name}: the {first} and the {role} have the same index in different orders, and values are "
                "matched by position. Put them in one order, or pass arrays."
            )


def _columns(given: Mapping[str, Any], origin: Origin) -> tuple[dict[str, Any], int]:
    columns = {role: to_column(value, f"{origin.name}, {role}") for role, value in given.items()}
    sizes = {role: len(column) for role, column in columns.items() if not is_scalar(given[role])}
    if len(set(sizes.values())) > 1:
        got = ", ".join(f"{plural(size, 'value')} for the {role}" for role, size in sizes.items())
        raise InputError(f"{origin.name}: expected a value for each row, or one for all rows, but got {got}.")
    main = "amount" if "amount" in given else "lower"
    if main not in sizes:
        raise InputError(
            f"{origin.name}: expected an array, a list or a Series of amounts, got {show(given[main])}. "
            "Files and the names of data sets go to read_claims."
        )
    check_size(sizes[main], origin.name)
    _check_alignment(given, origin.name)
    return columns, sizes[main]


def to_arrays(
    given: Mapping[str, Any],
    origin: Origin,
    notes: list[str],
    *,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    drop_invalid: bool = False,
) -> dict[str, np.ndarray]:
    """Fresh arrays by role, with NaN for a blank. Adds to `notes` what was assumed on the way."""
    columns, size = _columns(given, origin)
    arrays, numerals = {}, {}
    for role, column in columns.items():
        if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
            raise InputError(
                f"{origin.where(role)}: expected one plain value in each row, got {column.type}."
            )
        if role == "date":
            arrays[role] = to_dates(column, origin, dayfirst, notes)
        elif role == "segment":
            arrays[role] = _segments(column, notes)
        elif not is_text(column):
            arrays[role] = _native(column, role, origin)
        elif role == "censored":
            arrays[role] = _flags(column, origin)
        else:
            numerals[role] = Numerals(column, role, origin)
            numerals[role].check(drop_invalid)
    marks = {mark for column in numerals.values() for mark in column.marks()}
    arrays |= {role: column.values(decimal, marks) for role, column in numerals.items()}
    return {role: x if len(x) == size else np.broadcast_to(x, (size,)) for role, x in arrays.items()}
