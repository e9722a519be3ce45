"""The risks that a regression's figures describe: the book's own, with some covariates set by ``at``."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Cell, Columns
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.cells import as_text
from bayesloss.experience.columns.numerals import MARKS, Numerals
from bayesloss.experience.columns.origin import Origin, listed, show
from bayesloss.reading import names
from bayesloss.reading.side import SideTable
from bayesloss.severity.regression.design.formula import Term
from bayesloss.severity.regression.design.matrix import Design, distinct_rows
from bayesloss.severity.regression.design.new_values import column_at

_WEIGHTS = ("count", "share", "weight")
_MOST_PAIRS = 200_000
_FEWEST, _NEAREST = 5, 20  # Rows that are alike in every way are enough; or else so many of a like scale.
_GOLDEN = (5**0.5 - 1) / 2


def evenly_spread(size: int, step: float = 2**0.5) -> Floats:
    """Between 0 and 1, whatever the order of the rows that they go to. Unlike steps are independent."""
    return (np.arange(size) + 0.5) * step % 1


def _kept(cell: Cell, decimal: str | None) -> Cell:
    """Text may be a code, so it stays text unless it is a workbook's number or needs the decimal mark."""
    if isinstance(cell, str) and re.fullmatch(r"-?\d+e-\d+", cell):
        return float(cell)
    if isinstance(cell, str) and decimal and (numerals := _numerals([cell], "")).open.any():
        return float(numerals.read(decimal)[0])
    return cell


def read_at(given: object, decimal: str | None = None, dayfirst: bool | None = None) -> Columns:
    """From ``"entity=City,area=200"``, a dictionary, or a table with a row for each kind of risk."""
    if isinstance(given, str) and "=" in given and not os.path.isfile(given):
        pairs = [part.split("=", 1) for part in re.split(r",(?=[^,=]+=)", given)]
        given = {name.strip(): value.strip() for name, value in pairs}
        if len(given) < len(pairs):
            raise InputError("--at (at= in Python) sets each covariate once. A mix of risks is a table.")
    if isinstance(given, Mapping):
        given = {name: [value] if np.ndim(value) == 0 else value for name, value in given.items()}
        for name in (name for name, cells in given.items() if not all(as_text(x).strip() for x in cells)):
            raise InputError(f"The profile: the {name} is blank.")
    table = SideTable(given, "profile", (), decimal, dayfirst)
    return {title: [_kept(cell, decimal) for cell in table.cells(title)] for title in table.columns}


def _numerals(cells: Sequence[Cell], name: str) -> Numerals:
    column = pa.array(map(as_text, cells), pa.large_string())
    return Numerals(column, name, Origin("The profile of --at", {name: repr(name)}))


def _numbers(cells: Sequence[Cell], name: str) -> Floats:
    """NaN for other text."""
    numerals = _numerals(cells, name)
    return np.where(numerals.bad, np.nan, numerals.values(None))


def _level(name: str, cell: Cell, levels: list[str], are_codes: bool) -> int:
    """Which level a cell names. A code is matched by its spelling, where the cell has one."""
    if isinstance(cell, str):
        found = [i for i, level in enumerate(levels) if level.casefold() == " ".join(cell.split()).casefold()]
    else:  # Of the codes 4.1 and 4.10, a number could be either.
        numerals = _numerals(levels, name)
        is_equal = [np.isclose(numerals.read(mark), cell, rtol=1e-14, atol=0) for mark in MARKS]
        is_same = (is_equal[0] | is_equal[1]) if are_codes else is_equal[0]
        found = np.flatnonzero(is_same).tolist()
    if not found and isinstance(cell, str) and not are_codes and np.isfinite(x := _numbers([cell], name)[0]):
        return _level(name, float(x), levels, are_codes)
    if len(found) > 1:
        alike = listed([levels[i] for i in found])
        raise InputError(f"The {name} {show(cell)} that --at gives could be any of {alike}. Give it as text.")
    if not found:
        shown = cell if isinstance(cell, str) else f"{cell:.15g}"
        raise InputError(
            f"No claim has the {name} {shown!r} that --at gives. They have {listed(levels, 20)}."
        )
    return found[0]


def has_levels(terms: Sequence[Term], name: str) -> bool:
    texts = [text for term in terms for text, level in term.factors if level is not None]
    return any(text == name or re.match(rf"C\(`?{re.escape(name)}`?[,)]", text) for text in texts)


def values_among(name: str, cells: Sequence[Cell], own: np.ndarray, is_factor: bool) -> np.ndarray:
    if not is_factor and own.dtype.kind == "f":
        if (bad := np.isnan(values := _numbers(cells, name))).any():
            raise InputError(
                f"The covariate {name!r} is a number; --at gives it {cells[int(bad.argmax())]!r}."
            )
        return values
    levels, first = np.unique(labels(own), return_index=True)
    are_codes = own.dtype.kind == "U"
    places = {cell: _level(name, cell, levels.tolist(), are_codes) for cell in dict.fromkeys(cells)}
    return own[first[[places[cell] for cell in cells]]]


def settings_of(claims: Claims, design: Design, at: Columns) -> tuple[dict[str, np.ndarray], Floats]:
    """The covariates that are set, and the share of each row of them."""
    used = list(dict.fromkeys(name for term in design.terms for name in term.variables))
    found, weights = {}, np.ones(len(next(iter(at.values()))))
    for title, cells in at.items():
        if name := next((name for name in used if names.key(name) == names.key(title)), None):
            found[name] = values_among(name, cells, claims.covariates[name], has_levels(design.terms, name))
        elif names.key(title) in _WEIGHTS and len(weights) > 1:
            weights = _numbers(cells, title)
            if not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
                raise InputError(f"The {title} of each risk in a mix must be a number, zero or more.")
        else:
            raise InputError(f"--at gives {title!r}, which is none of the covariates: {listed(used, 20)}.")
    if not found:
        raise InputError(f"--at gives none of the covariates: {listed(used, 20)}.")
    return found, weights / weights.sum()


class Profile(NamedTuple):
    """Rows of the design with their shares; and for each claim, the row that it would have in the profile."""

    rows: Floats
    weights: Floats
    of_claims: Floats


def profile_of(claims: Claims, design: Design, at: Columns | None) -> Profile:
    """All at the price level, where the trend's column is zero."""
    own = design.rows[design.index] * ~design.is_trend
    settings, shares = settings_of(claims, design, at) if at else ({}, np.ones(1))

    def moved(rows: np.ndarray, kinds: np.ndarray) -> Floats:
        wanted = {name: values[rows] for name, values in claims.covariates.items()}
        wanted |= {name: values[kinds] for name, values in settings.items()}
        matrix = own[rows]
        for j, term in enumerate(design.terms):
            if settings.keys() & set(term.variables):
                matrix[:, j] = column_at(term, claims.covariates, own[:, j], wanted)
                if not np.isfinite(matrix[:, j]).all():
                    raise InputError(f"The term {term.name!r} has no finite value at the profile of --at.")
        return matrix

    every = np.arange(len(own))
    kinds = np.searchsorted(np.cumsum(shares)[:-1], evenly_spread(len(own), _GOLDEN), "right")
    of_claims = moved(every, kinds) if settings else own
    matrix, weights = of_claims, claims.count
    if len(shares) > 1:  # Each kind of risk with each setting of the covariates that are left.
        used = {name for term in design.terms for name in term.variables} - settings.keys()
        left = {name: values for name, values in claims.covariates.items() if name in used}
        group = pd.DataFrame(left).groupby(list(left)).ngroup().to_numpy() if left else 0 * every
        first = np.unique(group, return_index=True)[1]
        if len(first) * len(shares) <= max(_MOST_PAIRS, len(shares)):
            matrix = moved(np.repeat(first, len(shares)), np.tile(np.arange(len(shares)), len(first)))
            weights = np.outer(np.bincount(group, claims.count), shares).ravel()
    rows, index = distinct_rows(matrix[weights > 0])
    return Profile(rows, np.bincount(index, weights[weights > 0]) / weights.sum(), of_claims)


def donors(own: Floats, wanted: Floats, effects: Floats, is_level: np.ndarray, counts: Floats) -> np.ndarray:
    """For each ``wanted`` row of a design, one of the claims, whose rows are ``own``.

    It has the same levels, if enough claims do, and a scale that is among the nearest.
    """
    size, both = len(own), np.vstack([own, wanted])
    scales = np.unique((both @ effects).round(9), return_inverse=True)[1]
    groups = distinct_rows(both[:, is_level].round(9))[1] if is_level.any() else 0 * scales

    def among(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The donors, and how many claims each one's group has."""
        keys = groups * len(both) + scales
        order = np.argsort(keys[:size], kind="stable")
        known, keys, starts = keys[order], keys[size:], groups[size:] * len(both)
        first, after, left, right = np.searchsorted(known, [starts, starts + len(both), keys, keys + 1])
        half = np.minimum(_NEAREST // 2, np.minimum(left - first, after - right).clip(2))
        half *= right - left < _FEWEST
        low, high = np.maximum(left - half, first), np.minimum(right + half, after)
        before = np.r_[0.0, np.cumsum(counts[order])]
        drawn = before[low] + evenly_spread(len(wanted)) * (before[high] - before[low])
        return order[(np.searchsorted(before, drawn, "right") - 1).clip(0, size - 1)], after - first

    found, alike = among(groups)
    found = np.where(alike >= _FEWEST, found, among(0 * groups)[0])
    return np.where(np.isclose(own, wanted).all(axis=1), np.arange(size), found)
