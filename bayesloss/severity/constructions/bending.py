"""A tail model whose index changes from knot to knot.

A claim's **depth** is minus the log of the chance of exceeding it. The log index has a trend, from its value
at the threshold to a far index, and wanders about that trend as an Ornstein-Uhlenbeck process in the depth.
The far index is the usual one, unless the tail is so smooth that its first index persists.

The first stretches share the claims' own range of depths. Beyond the largest claim only the prior
speaks, and a stretch is as wide as its index takes to reach the next depth.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import batched
from math import log
from typing import Any, NamedTuple, Self

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions.base import Coordinate, Grid, Guide
from bayesloss.severity.constructions.handles import Handle
from bayesloss.severity.constructions.tail import Tail
from bayesloss.severity.families.bent import Bent
from bayesloss.severity.families.pieces import Pieces, Side
from bayesloss.severity.priors import ROUGHNESS, USUAL_INDEX, Priors, log_normal

# A saved study holds only the coordinates, so a change to any of these needs a new format version.
SEEN, _UNSEEN = 11, 3  # The stretches up to the largest claim, and those after it but for the last.
_REACH = 3.0  # The depth over which a departure from the trend fades by a factor of e.
# The trend arrives at the claim of 1 in 2,000, and the wandering ends at that of 1 in 10,000. If the claims
# start or end too near those, it takes so much more depth.
_ARRIVES, _LEAST_TREND = np.log(2e3), 3.0
_ENDS, _LEAST_UNSEEN = np.log(1e4), 1.0
# The odds of the first index against the usual one are about (_SMOOTH / roughness) ** _SHARPNESS.
_SMOOTH, _SHARPNESS = 0.17, 4.0
_FORGOTTEN = -12.0  # What a stated tail index adds to their log.

# More claims than this above the threshold would show more bends than the stretches can follow.
_MOST_CLAIMS = 5000
_STEPS = [f"step_{i + 1}" for i in range(SEEN + _UNSEEN)]


class _Stretch(NamedTuple):
    """What the claims set. All but the last stretch have these slots.

    Its departure from the trend is ``carry`` times the one before, plus ``spread`` times its step.
    """

    end: Any  # Of an unseen one, the depth that it spans.
    progress: Any  # Of the trend.
    carry: Any
    spread: Any
    claims: Any  # For the sampler alone: about so many, which suggest
    suggested: Any  # this log index.


_GIVEN = [f"{name}_{i + 1}" for i in range(len(_STEPS)) for name in _Stretch._fields]


def _slots(**columns: Floats) -> Grid:
    return tuple(
        (f"{name}_{i}", float(x)) for name, column in columns.items() for i, x in enumerate(column, 1)
    )


def grid(knots: Floats, depths: Floats) -> Grid:
    """From the y of the first knots, and the depths at the threshold and at those.

    The process is tied to the trend where the last stretch begins.
    """
    unseen = np.full(_UNSEEN, max(_ENDS - depths[-1], _LEAST_UNSEEN) / _UNSEEN)
    depths = np.r_[depths, depths[-1] + np.cumsum(unseen)]
    middles = (depths[:-1] + depths[1:]) / 2
    progress = np.minimum((middles - middles[0]) / max(_ARRIVES - middles[0], _LEAST_TREND), 1)
    variances = -np.expm1(2 * (middles - depths[-1]) / _REACH)
    covariances = np.exp(-np.diff(middles) / _REACH) * variances[1:]
    carry = np.r_[0.0, covariances / variances[:-1]]
    spread = np.sqrt(np.maximum(variances - carry * np.r_[0.0, covariances], 0))
    return _slots(end=np.r_[knots, unseen], progress=progress, carry=carry, spread=spread)


def _walk(own: Sequence[Any]) -> tuple[Any, list[Any], Any]:
    """The tail; its standard steps; and the log of their prior and Jacobian, less the coordinates' prior.

    Where a stretch has no ``claims``, its coordinate is its step. Otherwise it measures the log index from
    where those and the prior together would put it.
    """
    _, u, _, _, logit_share, first, usual, log_roughness, persistence, *rest = own
    coordinates, given = rest[: len(_STEPS)], rest[len(_STEPS) :]
    stretches = [_Stretch(*slots) for slots in batched(given, len(_Stretch._fields))]
    roughness = v.exp(log_roughness)
    departure = roughness * stretches[0].spread * coordinates[0]
    near = first - departure
    far = usual + (near - usual) * v.sigmoid(persistence + _SHARPNESS * (log(_SMOOTH) - log_roughness))
    fields = [-v.softplus(-logit_share), u, v.exp(first), stretches[0].end]
    steps, factor = coordinates[:1], 0.0
    for i, (stretch, x) in enumerate(zip(stretches[1:], coordinates[1:], strict=True), 1):
        trend, sd = near + stretch.progress * (far - near), roughness * stretch.spread
        expected, step = trend + stretch.carry * departure, x
        if v.is_symbolic(stretch.claims) or stretch.claims:
            precision = 1 + sd * sd * stretch.claims
            step = sd * stretch.claims * (stretch.suggested - expected) / precision + x / v.sqrt(precision)
            factor = factor + (x * x - step * step - v.log(precision)) / 2
        log_index = expected + sd * step
        departure, index = log_index - trend, v.exp(log_index)
        steps.append(step)
        fields += [index, stretch.end if i < SEEN else fields[-1] + stretch.end / index]
    return Bent(*fields, v.exp(far)), steps, factor


@dataclass(frozen=True)
class Bending(Tail):
    """The coordinates are the first log index, those of the trend, the steps, and the logit share."""

    pattern, word, bends = "tail:bending:LEVEL", "bending", True
    moving_slots = ("logit_share", "log_hazard", "log_usual_index", "log_roughness", "persistence", *_STEPS)
    slots = ("ceiling", "floor", "above", "below", *moving_slots, *_GIVEN)

    def at_levels(self, levels: Sequence[float], claims: int) -> list[Self]:
        """Only the lowest that leaves few enough claims above."""
        if self.level or not levels:
            return super().at_levels(levels, claims)
        suited = [level for level in levels if round((1 - level) * claims) <= _MOST_CLAIMS]
        return [replace(self, level=min(suited, default=max(levels)))]

    @property
    def is_regular(self) -> bool:
        return True

    def shapes(self, row: object) -> list[str]:
        return []

    def placing(self) -> list[Coordinate]:
        *_, share = super().placing()
        return [*(Coordinate(name, name) for name in self.moving_slots if name != share.slot), share]

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        return Pieces([_walk(own)[0]])

    @staticmethod
    def log_factor(*own: Operand) -> Operand:
        return Tail.log_factor(*own) + _walk(own)[2]

    def centring(self, fitted: Pieces, claims: int) -> Grid:
        """Many claims fix a stretch's index, and so hold its step on a thin curve with the roughness."""
        seen = fitted.kernels()[:SEEN]
        shares = np.exp(np.array([piece.log_probability() for piece in seen]) - fitted.last.log_probability())
        return _slots(claims=claims * shares, suggested=np.array([piece.log_power for piece in seen]))

    def uncentred(self, x: Floats, own: Sequence[Numbers]) -> Floats:
        steps = np.stack(_walk(own)[1], axis=-1)
        return np.concatenate([x[..., : -1 - len(_STEPS)], steps, x[..., -1:]], axis=-1)

    def prior(self, priors: Priors, unit: float) -> tuple[Floats, Floats]:
        mean, sd = super().prior(priors, unit)
        usual = log_normal(priors.tail_index) if priors.tail_index else USUAL_INDEX
        persistence = _FORGOTTEN if priors.tail_index else 0.0, 1.0
        mean[1:-1], sd[1:-1] = np.transpose([usual, ROUGHNESS, persistence, *[(0.0, 1.0)] * len(_STEPS)])
        return mean, sd

    def penalty(self) -> tuple[Floats, Floats]:
        """The default prior, but for the first index and the share."""
        mean, sd = self.prior(Priors(), 1.0)
        return mean, np.r_[np.inf, sd[1:-1], np.inf]

    def belief(self, priors: Priors) -> None:
        """It takes the place of the prior on the far index."""

    def starts(self, guide: Guide) -> Floats:
        return np.r_[self.log_hazard(guide), self.penalty()[0][1:]][None]

    def placing_handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        return []

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        """Each stretch's index and the amount at which it ends, and then the far index."""
        if not isinstance(tail := pieces.last, Bent):
            return [{}]
        found = {}
        for i, (index, knot) in enumerate(zip(tail.indexes, tail.knots, strict=False), 1):
            found |= {f"index_{i}": index, f"knot_{i}": v.exp(knot + log_unit)}
        return [found | {"index": tail.indexes[-1]}]
