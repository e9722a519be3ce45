"""Which root of its threshold equation a composite takes, where it has its scales and none is named.

The choice is an input of the random variable, so that its density, its draws and its figures agree.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayesloss.common.errors import InputError
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.engine.ops.rows import Rows
from bayesloss.severity.constructions import Composite, LongComposite, Model
from bayesloss.severity.families.parameters import Given
from bayesloss.severity.pymc.claim import Form
from bayesloss.severity.pymc.density import log_likelihood

type Tensors = Sequence[TensorVariable]


def _is_solved(model: Model, given: Given[Operand]) -> bool:
    """Whether the thresholds are roots."""
    return isinstance(model, Composite | LongComposite) and not given.extras


def check_root(model: Model, given: Given[Operand], root: object) -> None:
    is_pair = len(model.families) == 3
    indices = root if is_pair and isinstance(root, tuple | list) else [root]
    are_whole = len(indices) == 1 + is_pair and all(isinstance(i, int | np.integer) for i in indices)
    if root is not None and not (are_whole and _is_solved(model, given)):
        raise InputError(
            "root is an integer, or for three pieces a pair of integers, and has no meaning beside a "
            f"threshold; got {root!r}."
        )


def _most_roots(model: Model) -> list[int]:
    """For each threshold. A power law's slope is flat, and only that of a formula can cross it twice."""
    return [
        6 if one.formulas or two.formulas else 1 if one.is_power_law or two.is_power_law else 4
        for one, two in pairwise(model.families)
    ]


def _leading(choices: np.ndarray, ndim: int) -> list[np.ndarray]:
    """For each threshold, its root under every choice, along an axis before those of the parameters."""
    return [column.reshape(-1, *[1] * ndim) for column in choices.T]


def _chosen(choices: np.ndarray, scores: TensorVariable) -> list[TensorVariable]:
    """As an index, the best score passes no gradient back to the choices that have no distribution."""
    return [pt.as_tensor(column)[pt.argmax(scores, axis=0)] for column in choices.T]


def _while_unchanged(form: Form, amounts: TensorVariable, values: Tensors) -> TensorVariable:
    """The claims are fixed. Beside other claims' covariates, they would choose a root that means nothing."""
    own = [value for value in values if not all(value.broadcastable)]
    found = ancestors(own, blockers=rvs_in_graph(own))
    data = [x for x in found if isinstance(x, TensorSharedVariable) and x.ndim]
    same = []
    for x in data:
        then = x.get_value()
        now = pt.concatenate([x.ravel(), pt.zeros(then.size, x.dtype)])[: then.size]
        same.append(pt.eq(x.size, then.size) & pt.isclose(now, then.ravel(), 0, 0, equal_nan=True).all())
    fault = f"The root of {form.model.name} was chosen by claims whose data have since changed. Give root=."
    return CheckAndRaise(InputError, fault)(amounts, *same) if same else amounts


def _likeliest(form: Form, given: Tensors, terms: Tensors, observed: np.ndarray) -> list[TensorVariable]:
    ends = [[*range((most + 1) // 2), *range(-(most // 2), 0)] for most in _most_roots(form.model)]
    choices, amounts = np.array(list(product(*ends))), np.ma.filled(observed.astype(float), np.nan)
    ndim = max(x.ndim for x in (amounts, *given, *terms))
    claim = form.claim([*given, *map(pt.as_tensor, _leading(choices, ndim)), *terms])
    is_missing, rows = np.isnan(amounts), Rows(keep_names=True)
    seen = _while_unchanged(form, pt.as_tensor(np.where(is_missing, 1.0, amounts)), [*given, *terms])
    logs = log_likelihood(claim.uncapped, seen, claim.limit, rows)
    others = tuple(range(1, 1 + ndim))
    scores = (pt.where(is_missing, 0.0, logs) if is_missing.any() else logs).sum(others)
    for holds in map(pt.as_tensor, claim.conditions):
        scores = pt.where(pt.atleast_Nd(rows.some(holds), n=1 + ndim).all(others), scores, np.nan)
    # A root under which a claim is impossible is still better than one that does not exist.
    return _chosen(choices, pt.where(pt.isnan(scores), -np.inf, pt.maximum(scores, np.finfo(float).min)))


def _existing(form: Form, values: Sequence[Any]) -> tuple[np.ndarray, list[Any], Any]:
    """Of arrays or tensors: every choice of roots, its log thresholds, and whether they exist and rise."""
    model = form.model
    choices: np.ndarray = np.array(list(product(*map(range, _most_roots(model)))))
    roots = _leading(choices, max(x.ndim for x in values))
    given: Given[Any] = form._replace(terms=()).read([*values, *roots])[0]
    if isinstance(model, LongComposite):
        lower, upper = model.log_thresholds(given)
        return choices, [lower, upper], v.where(lower < upper, 1.0, 0.0)
    assert isinstance(model, Composite)
    y = model.solved_threshold(given)
    return choices, [y], v.where(y < np.inf, 1.0, 0.0)


def _only_of_constants(form: Form, values: Tensors) -> list[TensorVariable]:
    numbers = pytensor.function([], list(values), mode=pytensor.Mode("py", None))()
    if isinstance(form.model, Composite):
        form.model.refuse_several(form.given.with_values(numbers), "root=")
    choices, ys, exists = _existing(form, numbers)
    if np.any(is_open := np.sum(exists, axis=0) > 1):
        at = np.argmax(is_open)
        flat = (np.reshape(x, (len(choices), -1))[:, at] for x in np.broadcast_arrays(exists, *np.exp(ys)))
        rows = zip(choices.tolist(), *flat, strict=True)
        listed = "; ".join(
            f"{x:.6g} and {y:.6g} for root={tuple(root)}" for root, is_one, x, y in rows if is_one
        )
        raise InputError(f"{form.model.name} has several pairs of thresholds. Choose one: {listed}.")
    return [pt.as_tensor(column[np.argmax(exists, axis=0)]) for column in choices.T]


def _only_when_evaluated(form: Form, values: Tensors) -> list[TensorVariable]:
    """PyMC would turn a ``ParameterValueError`` into a log density of minus infinity."""
    choices, _, exists = _existing(form, values)
    fault = f"{form.model.name} has several thresholds at these parameters. Choose one with root=."
    exists = Rows(keep_names=True).each(exists)
    is_settled = pt.all(exists.sum(axis=0) <= 1)
    roots = _chosen(choices, exists) if form.roots > 1 else [pt.as_tensor(np.int64(0))]
    return [CheckAndRaise(InputError, fault)(root, is_settled) for root in roots]


def with_roots(form: Form, given: Tensors, terms: Tensors, observed: object) -> tuple[Form, Tensors]:
    """The form and the inputs of a random variable, with those that choose its roots if it needs any."""
    count = len(form.model.families) - 1
    is_open = _is_solved(form.model, form.given) and form.given.root is None
    if not is_open or max(_most_roots(form.model)) == 1:
        return form, [*given, *terms]
    form, observed = form._replace(roots=count), observed.data if isinstance(observed, Constant) else observed
    if isinstance(observed, np.ndarray):
        roots = _likeliest(form, given, terms, observed)
    elif rvs_in_graph(given):
        raise InputError(
            f"{form.model.name} may have several thresholds at the same scales, and there is no fixed array "
            "of observed claims to choose among them. Give root= (0 is the lowest, -1 the highest"
            f"{'; three pieces take a pair' if count > 1 else ''}), or use splice coordinates."
        )
    elif all(isinstance(x, Constant) for x in graph_inputs(given)):
        roots = _only_of_constants(form, given)
    else:
        roots = _only_when_evaluated(form, given)
    return form, [*given, *roots, *terms]
