"""A formula as columns. formulaic reads its terms and codes its contrasts, but evaluates nothing."""

import re
from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.severity.regression.design.expression import QUOTED, Covariates, Expression
from bayesloss.severity.regression.design.functions import MOST_TERMS, Basis, Levels


class Term(NamedTuple):
    """A column. It is the product of its ``factors``: an expression each, with a level if it marks one.

    ``assumed`` pairs values of its one variable with the column's, where a saved study rests on them.
    """

    name: str
    variables: list[str]
    factors: list[tuple[str, str | None]]
    is_pooled: bool = False
    assumed: tuple[tuple[float, float], ...] = ()


def _leaves(node: Any) -> set[str]:
    return {node.token} if hasattr(node, "token") else set().union(*map(_leaves, node.args))


def _check_arithmetic(node: Any) -> None:
    """Between terms, ``^`` and ``*`` make interactions. That of a term with itself would just be the term."""
    if not hasattr(node, "operator"):
        return
    symbol, texts = node.operator.symbol, [getattr(argument, "token", None) for argument in node.args]
    is_single = symbol == "**" and (texts[0] or node.args[0].operator.symbol == ":")
    if is_single or (symbol in ("*", ":") and texts[0] and texts[0] == texts[1]):
        base, power = texts[0] or "x", texts[1] if is_single else 2
        raise InputError(f"Between terms, ^ and * make interactions. For a power, write I({base}^{power}).")
    if symbol == "-" and len(texts) == 2 and not _leaves(node.args[1]) <= _leaves(node.args[0]) | {"0", "1"}:
        raise InputError("Between terms, - leaves one out. A difference goes inside I(), as in I(age - 40).")
    for argument in node.args:
        _check_arithmetic(argument)


def parsed(formula: str) -> list[list[Expression]]:
    """The factors of each term but the intercept, all checked and none evaluated."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    # To Python, ^ is an operation on bits, which binds less tightly than a sum.
    text = re.sub(rf"{QUOTED}|\^", lambda found: "**" if found[0] == "^" else found[0], formula)
    try:
        terms, tree = formulaic.Formula(text), DefaultFormulaParser().get_ast(text)
    except Exception as error:  # Its parser passes on those of Python's.
        raise InputError(f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]}") from None
    if not isinstance(terms, formulaic.SimpleFormula):
        raise InputError(
            f"A formula has only its right side, such as 'entity + log(area)'; got {formula!r}. The amounts "
            "come from --amount."
        )
    if "1" not in map(str, terms):
        raise InputError(
            f"Every model has a scale of its own, so a formula keeps its intercept; got {formula!r}."
        )
    _check_arithmetic(tree)
    factors = [term.factors for term in terms if str(term) != "1"]
    if any(factor.eval_method.value == "literal" for term in factors for factor in term):
        raise InputError(f"Arithmetic in a formula goes inside I(), as in I(area / 100); got {formula!r}.")
    return [[Expression(x.expr, x.eval_method.value == "lookup") for x in term] for term in factors]


def _for_formulaic(expression: Expression, covariates: Covariates, size: int) -> tuple[object, int]:
    """A factor's values, and the least number of columns that it makes."""
    from formulaic import FactorValues
    from formulaic.transforms import C

    match value := expression(covariates):
        case Levels(values, contrasts, levels) if values.shape == (size,):
            if (number := len(np.unique(values) if levels is None else levels)) > MOST_TERMS:
                raise InputError(
                    f"The covariate {expression.text!r} has {number:,} levels, and {MOST_TERMS} are the most."
                )
            if number == 1:
                raise InputError(f"The term {expression.text!r} is the same for every claim. Leave it out.")
            return C(pd.Series(values), contrasts, levels=levels), number - 1
        case Basis(columns, adds_to_one):
            values = FactorValues(columns, kind="numerical", spans_intercept=adds_to_one, drop_field="1")
            return values, len(columns) - adds_to_one
        case np.ndarray() if value.shape == (size,) and value.dtype.kind in "biuf":
            return value.astype(float), 1
    raise InputError(f"The term {expression.text!r} must have one value for each claim.")


def formula_columns(formula: str, covariates: Covariates, size: int) -> Iterator[tuple[Term, Floats]]:
    import formulaic
    from formulaic.parser import types

    terms = parsed(formula)
    expressions = {factor.text: factor for term in terms for factor in term}
    values, widths = {}, {}
    for text, expression in expressions.items():
        values[text], widths[text] = _for_formulaic(expression, covariates, size)
    if (width := sum(prod(widths[factor.text] for factor in term) for term in terms)) > MOST_TERMS:
        raise InputError(f"A design takes up to {MOST_TERMS} terms; {formula!r} has at least {width:,}.")
    lookups = [types.Term(types.Factor(x.text, eval_method="lookup") for x in term) for term in terms]
    whole = formulaic.SimpleFormula([types.Term([types.Factor("1", eval_method="literal")]), *lookups])
    try:
        with np.errstate(all="ignore"):
            frame = pd.DataFrame(index=range(size))
            matrix = whole.get_model_matrix(frame, context=values, output="numpy", na_action="ignore")
    except Exception as error:  # Whatever a contrast raises.
        raise InputError(f"The formula {formula!r} fails: {str(error).splitlines()[0]}") from None
    spec = matrix.model_spec
    for term, _, columns in spec.structure[1:]:
        texts = [factor.expr for factor in term.factors]
        pattern = ":".join(re.escape(text) + r"(?:\[(?:T\.)?(.*)\])?" for text in texts)
        variables = sorted({name for text in texts for name in expressions[text].variables})
        for column in columns:
            found = re.fullmatch(pattern, column)
            factors = list(zip(texts, found.groups(), strict=True)) if found else []
            yield Term(column, variables, factors), np.asarray(matrix)[:, spec.column_names.index(column)]
