"""The draws of many models as a few vectors, since a call costs as much as hundreds of draws in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.severity.distribution.core import BY_DRAW, Distribution
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.families.pieces import Piece, Pieces

type Claim = Distribution | Covered
"""The loss of one claim, or what a listing would hold of it."""


type Stack = tuple[np.ndarray, Claim]
"""The places of some draws among all, and those draws. Their ``model`` is only that of the first."""


def _laws(claim: Claim) -> list[Distribution]:
    return [policy.law for policy in claim.policies] if isinstance(claim, Covered) else [claim]


def _is_parametric(law: Distribution) -> bool:
    """Whether it is made of families alone, with no head of the claims themselves."""
    return type(law.pieces) is Pieces and all(type(piece) is Piece for piece in law.pieces)


def has_atoms(claim: Claim) -> bool:
    is_capped = isinstance(claim, Covered) and claim.caps[0] < np.inf
    return is_capped or any(not _is_parametric(law) or np.any(law.logs.is_ended) for law in _laws(claim))


def _join(fields: Sequence[Floats | float], sizes: Sequence[int]) -> Floats | float:
    if not any(map(np.ndim, fields)) and all(field == fields[0] for field in fields):
        return fields[0]
    return np.concatenate([np.full(size, field) for field, size in zip(fields, sizes, strict=True)])


def _joined_laws(laws: Sequence[Distribution], sizes: Sequence[int]) -> Distribution:
    pieces = Pieces(
        Piece(*(_join(fields, sizes) for fields in zip(*alike, strict=True)))
        for alike in zip(*(law.pieces for law in laws), strict=True)
    )
    values: dict[str, Any] = {name: _join([getattr(law, name) for law in laws], sizes) for name in BY_DRAW}
    return Distribution(laws[0].model, pieces, **values)


def _joined(parts: Sequence[Claim], sizes: Sequence[int]) -> Claim:
    if len(parts) == 1:
        return parts[0]
    laws = [_joined_laws(alike, sizes) for alike in zip(*map(_laws, parts), strict=True)]
    if not (covered := [part for part in parts if isinstance(part, Covered)]):
        return laws[0]
    policies = (
        alike[0]._replace(law=law, weight=_join([policy.weight for policy in alike], sizes))
        for law, alike in zip(laws, zip(*(x.policies for x in covered), strict=True), strict=True)
    )
    return replace(covered[0], policies=tuple(policies))


def stacked(parts: Sequence[Claim], owner: np.ndarray) -> list[Stack]:
    """Models with equally many pieces are joined. One with a head, or any mix, stays alone."""
    groups: dict[int, list[int]] = {}
    for i, laws in enumerate(map(_laws, parts)):
        is_plain = all(type(law) is Distribution and _is_parametric(law) and not law.mix for law in laws)
        groups.setdefault(len(laws[0].pieces) if is_plain else -1 - i, []).append(i)
    sizes = np.bincount(owner)
    return [
        (np.flatnonzero(np.isin(owner, group)), _joined([parts[i] for i in group], list(sizes[group])))
        for group in groups.values()
    ]
