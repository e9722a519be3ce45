"""The draws of many models as a few vectors, since a call costs as much as hundreds of draws in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Value
from bayesloss.severity.distribution import Distribution
from bayesloss.severity.pieces import Piece, Pieces


class Stack(NamedTuple):
    """Some draws, and their places among all. The ``model`` of ``claim`` is only that of the first."""

    places: np.ndarray
    claim: Distribution


def is_parametric(claim: Distribution) -> bool:
    """Whether it is made of families alone, with no head of the claims themselves."""
    return type(claim.pieces) is Pieces and all(type(piece) is Piece for piece in claim.pieces)


def _joined(parts: Sequence[Distribution], sizes: Sequence[int]) -> Distribution:
    def join(*fields: Value) -> Value:
        if not any(map(np.ndim, fields)):
            return fields[0] if all(field == fields[0] for field in fields) else np.repeat(fields, sizes)
        return np.concatenate([np.full(size, field) for field, size in zip(fields, sizes, strict=True)])

    if len(parts) == 1:
        return parts[0]
    pieces = Pieces(Piece(*map(join, *alike)) for alike in zip(*(part.pieces for part in parts), strict=True))
    unit, deductible, drift, paid = map(join, *((p.log_unit, p.deductible, p.drift, p.paid) for p in parts))
    return Distribution(parts[0].model, pieces, unit, deductible, (), drift, paid)


def stacked(parts: Sequence[Distribution], owner: np.ndarray) -> list[Stack]:
    """Models with equally many pieces are joined. One with a head or a mix of risks stays alone."""
    groups: dict[int, list[int]] = {}
    for i, part in enumerate(parts):
        groups.setdefault(len(part.pieces) if is_parametric(part) and not part.mix else -1 - i, []).append(i)
    sizes = np.bincount(owner)
    return [
        Stack(np.flatnonzero(np.isin(owner, group)), _joined([parts[i] for i in group], list(sizes[group])))
        for group in groups.values()
    ]
