"""A column of a design, at values that the claims need not have.

A term is worked out again from its text, which is trusted only if it gives the stored column back. Failing
that, it is read off the claims that have the very same values. It is never interpolated.
"""

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.convert import labels
from bayesloss.reading.side import blank
from bayesloss.severity.regression.design.expression import Covariates, Expression
from bayesloss.severity.regression.design.formula import Term
from bayesloss.severity.regression.design.functions import Basis, Levels


def _names(value: object) -> np.ndarray:
    values = value.values if isinstance(value, Levels) else np.asarray(value)
    return values.astype(str) if values.dtype == bool else labels(values)


def _column(value: object, level: str | None) -> Floats:
    """Of a factor's value."""
    if isinstance(value, Basis):
        return value.columns[str(level)]
    if level is None:
        return np.asarray(value, float)
    values = value.values if isinstance(value, Levels) else np.asarray(value)
    if values.dtype.kind in "if":
        return np.isclose(values, float(level), rtol=1e-14, atol=0).astype(float)
    return (_names(value) == level).astype(float)


def _product(term: Term, values: list[object]) -> Floats:
    return np.prod([_column(value, level) for value, (_, level) in zip(values, term.factors, strict=True)], 0)


def _worked_out(term: Term, known: Covariates, column: Floats, wanted: Covariates) -> Floats | None:
    try:
        expressions = [Expression(text, text in known) for text, _ in term.factors]
        old = [expression(known) for expression in expressions]
        if not old or not np.allclose(_product(term, old), column, 1e-9, 1e-12):
            return None
    except (InputError, AttributeError, LookupError, TypeError, ValueError):
        return None
    new = [expression(wanted) for expression in expressions]
    for expression, before, after in zip(expressions, old, new, strict=True):
        if isinstance(before, Levels) and not term.is_pooled:  # A new group of a pool has the mean effect.
            for level in np.setdiff1d(_names(after), _names(before)).tolist():
                raise InputError(f"No claim has the {expression.text} {level!r}, so its effect is unknown.")
    return _product(term, new)


def _looked_up(term: Term, known: Covariates, column: Floats, wanted: Covariates) -> Floats:
    if term.assumed:
        (name,), (values, columns) = term.variables, np.transpose(term.assumed)
        known, column = {name: np.r_[known[name], values]}, np.r_[column, columns]
    old = pd.MultiIndex.from_arrays([known[name] for name in term.variables])
    new = pd.MultiIndex.from_arrays([wanted[name] for name in term.variables])
    found = pd.Series(column, old)[~old.duplicated()].reindex(new).to_numpy()
    if np.isnan(found).any():
        raise InputError(f"The term {term.name!r} is known only at the values that the claims have.")
    return found


@np.errstate(all="ignore")
def column_at(term: Term, known: Covariates, column: Floats, wanted: Covariates) -> Floats:
    """``column`` is the term's value under the ``known`` covariates."""
    for name in (name for name in term.variables if blank(wanted[name]).any()):
        raise InputError(f"The term {term.name!r} needs the {name} of every row, and some have none.")
    found = _worked_out(term, known, column, wanted)
    return _looked_up(term, known, column, wanted) if found is None else found
