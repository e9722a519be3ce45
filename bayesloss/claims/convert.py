"""Columns and scalars of any type to plain NumPy columns of one length."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.claims.cells import BLANKS, Column, is_among, is_scalar, is_text, numbers, to_column, trimmed
from bayesloss.claims.dates import to_dates
from bayesloss.claims.meaning import FLAG_RULE, check_size
from bayesloss.claims.numerals import Numerals
from bayesloss.claims.origin import Origin, listed, show
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note
from bayesloss.common.text import plural

NO_SEGMENT = "(blank)"
_YES = "1 yes y true t x censored ja j wahr oui vrai si sí sim"
_NO = "0 no n false f uncensored nein nej nee falsch non faux não"


def _flags(column: Column, origin: Origin) -> np.ndarray:
    text = pc.replace_substring_regex(pc.utf8_normalize(trimmed(column), "NFKC"), r"[.,]0*$", "")
    yes, no = is_among(text, _YES.split()), is_among(text, _NO.split())
    if (bad := ~(yes | no | is_among(text, BLANKS))).any():
        raise origin.error(f"{FLAG_RULE}, not so in {origin.some(bad, column)}.", "censored")
    return np.where(yes | no, yes, np.nan)


def _segments(column: Column, origin: Origin) -> np.ndarray:
    text = trimmed(column.cast(pa.large_string()))
    distinct = pc.unique(text)
    names = [" ".join(name.split()) or NO_SEGMENT for name in pc.utf8_normalize(distinct, "NFC").to_pylist()]
    names = [str(float(name)) if re.fullmatch(r"-?\d+e-\d+", name) else name for name in names]
    index = np.asarray(pc.index_in(text, distinct))
    keys = [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]
    usual: dict[str, str] = {}
    for i in np.argsort(-np.bincount(index, minlength=len(names)), kind="stable"):
        usual.setdefault(keys[i], names[i])
    pairs = [(name, usual[key]) for name, key in zip(names, keys, strict=True)]
    if merged := [f"{name!r} as {chosen!r}" for name, chosen in pairs if name != chosen]:
        origin.notes.append(note("merged_segments", names=listed(merged)))
    return np.array([usual[key] for key in keys], str)[index]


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


def to_arrays(
    given: Mapping[str, object],
    origin: Origin,
    drop_invalid: bool,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> dict[str, np.ndarray]:
    """Fresh arrays by role, with NaN for a blank."""
    columns, size = _columns(given, origin)
    arrays, numerals = {}, {}
    for role, column in columns.items():
        if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
            raise origin.error(f"expected one plain value in each row, got {column.type}.", role)
        if role == "date":
            arrays[role] = to_dates(column, origin, dayfirst)
        elif role == "segment":
            arrays[role] = _segments(column, origin)
        elif role == "censored" and (is_text(column) or pa.types.is_boolean(column.type)):
            arrays[role] = _flags(column.cast(pa.large_string()), origin)
        elif (values := numbers(column)) is not None:
            arrays[role] = values
        elif not is_text(column):
            raise origin.error(f"the {role} must be numbers, not values of type {column.type}.", role)
        else:
            numerals[role] = Numerals(column, role, origin)
            numerals[role].check(drop_invalid)
    marks = {mark for column in numerals.values() for mark in column.marks()}
    arrays |= {role: column.values(decimal, marks) for role, column in numerals.items()}
    return {role: x if len(x) == size else np.broadcast_to(x, (size,)) for role, x in arrays.items()}
