"""Work a graph out once for each distinct row of data, and not for each claim.

Claims run along a variable's last axis. Two claims share a value if the graph makes it from equal data: the
same index into a table of parameters, or the same covariates. The values of parameters are never compared,
since two that happen to be equal still have a gradient each.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.gradient import undefined_grad
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

from bayesloss.engine.ops.distinct import Distinct, distinct
from bayesloss.engine.ops.quantile import Quantile

type Along = tuple[TensorVariable, int]  # A variable, and the axis along which its claims run.
type Keys = tuple[Along, ...]

_WHOLE = slice(None)


class _Groups(NamedTuple):
    first: TensorVariable  # For each distinct row, a claim that has it.
    which: TensorVariable  # For each claim, the number of its row.


def mark_as_data(variable: SharedVariable) -> None:
    """An unmarked shared variable of floats may be a parameter, and so is never grouped."""
    variable.tag.bayesloss_data = True


def _is_marked(variable: Variable) -> bool:
    return getattr(variable.tag, "bayesloss_data", False)


def _is_integer(variable: Variable) -> bool:
    return np.dtype(getattr(variable.type, "dtype", object)).kind in "iu"


def _is_data(variable: Variable) -> bool:
    is_discrete = _is_integer(variable) or variable.dtype == "bool"
    return variable.owner is None and (is_discrete or isinstance(variable, Constant) or _is_marked(variable))


def _axes_of_indexing(node: Apply, axis: int) -> list[int | None] | None:
    """Of ``table[i]``, ``table[i, j]`` and ``table[i, 0]``, with vectors as indices; and ``matrix[:, 0]``."""
    entries, (_, *indices) = node.op.idx_list, node.inputs
    if axis or not all(_is_integer(index) and getattr(index, "ndim", 0) <= 1 for index in indices):
        return None
    if isinstance(node.op, Subtensor):
        return [0, *(None for _ in indices)] if entries[:1] == (_WHOLE,) else None
    if any(isinstance(entry, slice) for entry in entries[: len(indices)]) or len(entries) < len(indices):
        return None
    if any(entry != _WHOLE for entry in entries[len(indices) :]) or not any(x.ndim for x in indices):
        return None
    return [None, *(0 if index.ndim else None for index in indices)]


def _axes(node: Apply, axis: int) -> list[int | None] | None:
    """For each input, the axis that becomes this one of the output, or None if every claim has all of it.

    None, unless the Op is known to make each claim's value from that claim's inputs alone.
    """
    op = node.op
    found: list[int | None] | None = None
    if isinstance(op, Elemwise | Quantile):
        found = [axis for _ in node.inputs]
    elif isinstance(op, DimShuffle):
        found = [op.new_order[axis]]
    elif isinstance(op, CAReduce) and op.axis is not None:
        found = [[i for i in range(node.inputs[0].ndim) if i not in op.axis][axis]]
    elif isinstance(op.core_op if isinstance(op, Blockwise) else op, Dot) and node.outputs[0].ndim == 2:
        found = [None, 1] if axis else [0, None]
    elif isinstance(op, AdvancedSubtensor | Subtensor):
        found = _axes_of_indexing(node, axis)
    if found is None or "x" in found:
        return None
    return [None if i is None or x.broadcastable[i] else i for x, i in zip(node.inputs, found, strict=True)]


def _take(variable: TensorVariable, axis: int, places: TensorVariable | None) -> TensorVariable:
    return variable if places is None else variable[(_WHOLE,) * axis + (places,)]


def _present(variable: TensorVariable, axis: int) -> np.ndarray | None:
    """A key as it stands, with a column for each claim."""
    if not isinstance(variable, Constant | SharedVariable):
        return None
    values = np.moveaxis(variable.data if isinstance(variable, Constant) else variable.get_value(), axis, -1)
    return values.reshape(np.prod(values.shape[:-1], dtype=int), values.shape[-1])


def _as_matrix(variable: TensorVariable, axis: int) -> TensorVariable:
    moved = pt.moveaxis(variable.astype("float64"), axis, 0)
    return moved[None] if moved.ndim == 1 else moved.flatten(2).T


class Rows:
    """It rewrites graphs, and keeps what they share. Values and gradients stay as they were.

    A graph that becomes part of a model must ``keep_names``: ``pm.do`` may yet replace a named variable.
    """

    def __init__(self, keep_names: bool = False) -> None:
        self._keep_names = keep_names
        self._keys: dict[Along, Keys | None] = {}
        self._groups: dict[frozenset[Along], _Groups | None] = {}
        self._fixed: dict[bytes, _Groups] = {}
        self._made: dict[tuple[Along, TensorVariable | None], TensorVariable] = {}

    def each(self, variable: TensorVariable, claims: TensorVariable | None = None) -> TensorVariable:
        """The variable; or, given the places of some claims, its values at those and no work for the rest."""
        is_common = not variable.ndim or variable.broadcastable[-1]
        return variable if is_common else self._at((variable, variable.ndim - 1), claims)

    def some(self, variable: TensorVariable) -> TensorVariable:
        """Each of the variable's values at least once."""
        is_common = not variable.ndim or variable.broadcastable[-1]
        groups = None if is_common else self._grouped(self._keys_of((variable, variable.ndim - 1)))
        return self.each(variable, groups.first if groups else None)

    def _inputs(self, variable: TensorVariable, axis: int) -> list[tuple[Variable, int | None]]:
        """Each with its axis. There are none if the variable is to be taken as it is."""
        if not variable.owner or (self._keep_names and variable.name):
            return []
        return list(zip(variable.owner.inputs, _axes(variable.owner, axis) or (), strict=False))

    def _keys_of(self, along: Along) -> Keys | None:
        """The data that settle a claim's value. None, if too few claims can be shown to share one."""
        if along not in self._keys:
            keys = (along,) if _is_data(along[0]) else self._keys_of_inputs(*along)
            self._keys[along] = keys if self._grouped(keys) else None
        return self._keys[along]

    def _keys_of_inputs(self, variable: TensorVariable, axis: int) -> Keys | None:
        keys: list[Along] = []
        for x, own in self._inputs(variable, axis):
            if own is None:
                continue
            if found := self._keys_of((x, own)):
                keys.extend(found)
            elif isinstance(variable.owner.op, AdvancedSubtensor):  # No index has a gradient.
                keys.append((x, own))
            else:
                return None
        return tuple(dict.fromkeys(keys)) or None

    def _grouped(self, keys: Keys | None) -> _Groups | None:
        if keys and frozenset(keys) not in self._groups:
            self._groups[frozenset(keys)] = self._new_groups(keys)
        return self._groups[frozenset(keys)] if keys else None

    def _new_groups(self, keys: Keys) -> _Groups | None:
        """Data that may be swapped are grouped at each evaluation. Today's say only whether that will pay."""
        if known := [values for key in keys if (values := _present(*key)) is not None]:
            if len({values.shape[1] for values in known}) > 1:
                return None
            first, which = distinct(np.vstack(known))
            if not 0 < 2 * len(first) <= len(which):
                return None
            if all(isinstance(variable, Constant) for variable, _ in keys):
                return self._fixed.setdefault(which.tobytes(), _Groups(*map(pt.constant, (first, which))))
        return _Groups(*Distinct()(pt.concatenate([_as_matrix(*key) for key in keys])))

    def _at(self, along: Along, claims: TensorVariable | None) -> TensorVariable:
        if (along, claims) not in self._made:
            self._made[along, claims] = self._new_at(*along, claims)
        return self._made[along, claims]

    def _new_at(self, variable: TensorVariable, axis: int, claims: TensorVariable | None) -> TensorVariable:
        if not (inputs := self._inputs(variable, axis)):
            # One claim's datum stands for others, so a gradient in it would be wrong.
            is_stand_in = claims is not None and _is_marked(variable)
            return _take(undefined_grad(variable) if is_stand_in else variable, axis, claims)
        groups = self._grouped(self._keys_of((variable, axis)))
        if groups and claims is not groups.first:
            return _take(self._at((variable, axis), groups.first), axis, _take(groups.which, 0, claims))
        made, node = [x if own is None else self._at((x, own), claims) for x, own in inputs], variable.owner
        if all(new is old for new, old in zip(made, node.inputs, strict=True)):
            return variable
        return node.op.make_node(*made).outputs[variable.index]
