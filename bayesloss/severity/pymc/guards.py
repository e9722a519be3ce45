"""Deterministics that the likelihood does not need, tied to it so that setting one is an error."""

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError


def guarded(value: TensorVariable, name: str, derived: TensorVariable, message: str) -> TensorVariable:
    """``value``, unless something takes the named variable's place. If nothing does, the test is free."""
    named = pm.Deterministic(name, derived, dims="term" if derived.ndim else None)
    return CheckAndRaise(InputError, message)(value, pt.all(pt.eq(named, derived) | pt.isnan(derived)))


def check_guards(value: TensorVariable) -> None:
    """Raise now, while a density is built. Raised within nutpie, the error would lose its words."""
    for node in (each.owner for each in ancestors([value]) if each.owner):
        if isinstance(node.op, CheckAndRaise) and node.op.exc_type is InputError:
            equal = next(x.owner for x in ancestors(node.inputs[1:]) if x.owner and x.owner.op == pt.eq)
            if equal.inputs[1] not in ancestors(equal.inputs[:1]):
                raise InputError(node.op.msg)
