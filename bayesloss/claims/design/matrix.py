"""The design of a regression. Only here is a formula evaluated, and only as a user gave it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.claims.convert import labels
from bayesloss.claims.core import Claims
from bayesloss.claims.numerals import are_numbers
from bayesloss.claims.origin import Origin, listed
from bayesloss.claims.readers.side import blank
from bayesloss.common.effects import Effects
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Value

TREND, INTERCEPT = "trend", "Intercept"
MOST_TERMS, MOST_CELLS = 240, 30_000_000  # The second bounds claims times terms.
_FUNCTIONS = ("abs", "min", "max", "round", "int", "float", "str")  # formulaic takes them for variables.

type Covariates = Mapping[str, np.ndarray]


class Term(NamedTuple):
    """A column. It is the product of its ``factors``: an expression each, with a level if it marks one."""

    name: str
    variables: list[str]
    factors: list[tuple[str, str | None]]
    is_pooled: bool = False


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


def _parsed(formula: str) -> Value:
    import formulaic

    try:
        parsed = formulaic.Formula(formula)
    except Exception as error:  # Its parser passes on those of Python's.
        raise InputError(f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(
            f"A formula has only its right side, such as 'entity + log(area)'; got {formula!r}. The amounts "
            "come from --amount."
        )
    return parsed


def variables_of(formula: str | None, pool: str | None) -> list[str]:
    """The columns that must be read."""
    named = sorted(map(str, _parsed(formula).required_variables)) if formula else []
    named = [name for name in named if name not in _FUNCTIONS or f"{name}(" not in str(formula)]
    return list(dict.fromkeys([*named, *([pool] if pool else [])]))


def _check_values(claims: Claims, name: str, formula: str) -> None:
    values, origin = claims.covariates[name], Origin(claims.name)
    if (missing := blank(values)).any():
        raise origin.error(
            f"the covariate {name!r} has no value in {origin.some(missing)}, counting the claims from 1. "
            "Fill them in, or leave those claims out."
        )
    if values.dtype.kind == "U" and formula and not re.search(rf"C\(\s*`?{re.escape(name)}", formula):
        numbers = (distinct := np.unique(values))[are_numbers(distinct.tolist())]
        if len(numbers) > len(distinct) / 2:
            found = origin.some(~np.isin(values, numbers), values)
            raise origin.error(
                f"the covariate {name!r} holds numbers, but other text in {found}. Correct them, or write "
                f"C({name}) if these are names."
            )


def _formula_columns(claims: Claims, formula: str) -> Iterator[tuple[Term, Floats]]:
    def plain(values: np.ndarray) -> np.ndarray:
        is_whole = values.dtype.kind == "f" and np.all(abs(values) < 1e4) and not np.any(values % 1)
        return values.astype(int) if is_whole else values

    names = variables_of(formula, None)
    frame = pd.DataFrame({name: plain(claims.covariates[name]) for name in names}, range(len(claims.count)))
    for name in (name for name in names if claims.covariates[name].dtype.kind == "U"):
        if (levels := frame[name].nunique()) > MOST_TERMS:
            raise InputError(f"The covariate {name!r} has {levels:,} levels, and {MOST_TERMS} are the most.")
    try:
        with np.errstate(all="ignore"):
            matrix = _parsed(formula).get_model_matrix(frame, context={}, output="numpy", na_action="ignore")
    except Exception as error:  # Whatever an expression in it raises.
        raise InputError(f"The formula {formula!r} fails: {str(error).splitlines()[0]}") from None
    spec = matrix.model_spec
    if INTERCEPT not in spec.column_names:
        raise InputError(
            f"Every model has a scale of its own, so a formula keeps its intercept; got {formula!r}."
        )
    for term, _, columns in spec.structure:
        texts = [factor.expr for factor in term.factors]
        pattern = ":".join(re.escape(text) + r"(?:\[(?:T\.)?(.*)\])?" for text in texts)
        variables = [name for name in names if name in spec.term_variables[term]]
        for column in (column for column in columns if column != INTERCEPT):
            found = re.fullmatch(pattern, column)
            factors = list(zip(texts, found.groups(), strict=True)) if found else []
            yield Term(column, variables, factors), np.asarray(matrix)[:, spec.column_names.index(column)]


def _check_rank(design: Design, name: str) -> None:
    """A pooled group needs no contrast, since its prior holds it."""
    names = np.array(design.names)[~design.is_pooled]
    rows = design.rows[:, ~design.is_pooled]
    if (same := np.ptp(rows, axis=0) == 0).any():
        raise InputError(
            f"{name}: the term {str(names[same][0])!r} is the same for every claim. Leave it out."
        )
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    from scipy.linalg import null_space  # Slow to import, and only a regression needs it.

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
    columns = list(_formula_columns(claims, effects.formula)) if effects.formula else []
    for term, values in columns:
        if (bad := ~np.isfinite(np.asarray(values, float))).any() or not term.variables:
            where = Origin(claims.name).some(bad) if bad.any() else "terms of the covariates"
            raise InputError(f"{claims.name}: the term {term.name!r} has no finite value in {where}.")
    if times is not None:
        columns.append((Term(TREND, [], []), times))
    if pool := effects.pool:
        if pool in in_formula:
            raise InputError(f"The column {pool!r} is pooled, so it cannot be in the formula too.")
        levels = np.unique(groups := labels(claims.covariates[pool]))
        if not 2 <= len(levels) <= MOST_TERMS:
            raise InputError(f"A pool takes 2 to {MOST_TERMS} groups; {pool!r} has {len(levels):,}.")
        columns += [(Term(f"{pool}[{x}]", [pool], [(pool, x)], True), groups == x) for x in levels.tolist()]
    if not columns:
        return None
    if len(names := {term.name for term, _ in columns}) != len(columns) or len(names) > MOST_TERMS:
        raise InputError(
            f"A design takes up to {MOST_TERMS} terms, each with its own name; got {len(columns)}."
        )
    if len(columns) * len(claims.count) > MOST_CELLS:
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
