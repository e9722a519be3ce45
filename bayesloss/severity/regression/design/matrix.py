"""The design of a regression."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.numerals import are_numbers
from bayesloss.experience.columns.origin import Origin, listed
from bayesloss.reading.side import blank
from bayesloss.severity.regression.design.formula import Term, formula_columns, parsed
from bayesloss.severity.regression.design.functions import MOST_CELLS, MOST_TERMS

TREND, INTERCEPT = "trend", "Intercept"


@dataclass(frozen=True, eq=False)
class Design:
    """``rows`` holds the different rows, without an intercept, and ``index`` gives each claim's."""

    terms: list[Term]
    rows: Floats
    index: np.ndarray

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def is_pooled(self) -> np.ndarray:
        return np.array([term.is_pooled for term in self.terms])

    @property
    def is_trend(self) -> np.ndarray:
        return np.array([not term.variables for term in self.terms])


def variables_of(formula: str | None, pool: str | None) -> list[str]:
    """The columns that must be read."""
    terms = parsed(formula) if formula else []
    named = sorted({name for term in terms for factor in term for name in factor.variables})
    return list(dict.fromkeys([*named, *([pool] if pool else [])]))


def _check_values(claims: Claims, name: str, formula: str) -> None:
    values, origin = claims.covariates[name], Origin(claims.name)
    if (missing := blank(values)).any():
        raise origin.error(
            f"the covariate {name!r} has no value in {origin.some(missing)}, counting the claims from 1. "
            "Fill them in, or leave those claims out."
        )
    if values.dtype.kind == "U" and formula and not re.search(rf"C\(\s*`?{re.escape(name)}", formula):
        distinct = np.unique(values)
        numbers = distinct[are_numbers(distinct.tolist())]
        if len(distinct) > len(numbers) > len(distinct) / 2:
            found = origin.some(~np.isin(values, numbers), values)
            raise origin.error(
                f"the covariate {name!r} holds numbers, but other text in {found}. Correct them, or write "
                f"C({name}) if these are names."
            )


def _check_rank(design: Design, name: str) -> None:
    """A pooled group needs no contrast, since its prior holds it."""
    names = np.array(design.names)[~design.is_pooled]
    rows = design.rows[:, ~design.is_pooled]
    if (same := np.ptp(rows, axis=0) == 0).any():
        raise InputError(
            f"{name}: the term {str(names[same][0])!r} is the same for every claim. Leave it out."
        )
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    if len(names) and (null := null_space(rows.T @ rows / len(rows), 1e-10)).size:
        involved = listed([repr(str(term)) for term in names[abs(null).max(axis=1) > 1e-4]], 8)
        raise InputError(
            f"{name}: the terms {involved} are collinear, so their effects cannot be told apart."
        )


def design_of(claims: Claims, effects: Effects, times: Floats | None) -> Design | None:
    """``times`` are counted from the price level. None if there is nothing to estimate."""
    in_formula = variables_of(effects.formula, None)
    for name in variables_of(effects.formula, effects.pool):
        _check_values(claims, name, str(effects.formula) if name in in_formula else "")
    size = len(claims.count)
    columns = list(formula_columns(effects.formula, claims.covariates, size)) if effects.formula else []
    for term, values in columns:
        if (bad := ~np.isfinite(np.asarray(values, float))).any() or not term.variables:
            where = Origin(claims.name).some(bad) if bad.any() else "terms of the covariates"
            raise InputError(f"{claims.name}: the term {term.name!r} has no finite value in {where}.")
    if times is not None:
        columns.append((Term(TREND, [], []), times))
    if pool := effects.pool:
        if pool in in_formula:
            raise InputError(f"The column {pool!r} is pooled, so it cannot be in the formula too.")
        groups = labels(claims.covariates[pool])
        levels = np.unique(groups)
        if not 2 <= len(levels) <= MOST_TERMS:
            raise InputError(f"A pool takes 2 to {MOST_TERMS} groups; {pool!r} has {len(levels):,}.")
        columns += [(Term(f"{pool}[{x}]", [pool], [(pool, x)], True), groups == x) for x in levels.tolist()]
    if not columns:
        return None
    if len({term.name for term, _ in columns}) != len(columns) or len(columns) > MOST_TERMS:
        raise InputError(
            f"A design takes up to {MOST_TERMS} terms, each with its own name; got {len(columns)}."
        )
    if len(columns) * size > MOST_CELLS:
        raise InputError(
            f"{claims.name}: rows times terms may be at most {MOST_CELLS:,}. Merge equal claims."
        )
    matrix = np.column_stack([values for _, values in columns]).astype(float)
    design = Design([term for term, _ in columns], *distinct_rows(matrix))
    _check_rank(design, claims.name)
    return design


def distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, and which of them each row is."""
    index = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(matrix), index=False))[0]
    return matrix[np.unique(index, return_index=True)[1]], index
