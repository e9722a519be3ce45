"""The claims themselves up to one of their quantiles, and a family above it.

The last coordinate is the logit of the share above the threshold. Before it, the three default families
have the log hazard of y at the threshold and one shape, which are nearly independent. Any other family has
the coordinates that it has alone.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import ClassVar, Self

import numpy as np
from scipy.special import logit

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Expression, Operand
from bayesloss.severity.constructions.base import Coordinate, Guide, Model
from bayesloss.severity.constructions.handles import Handle, Link, Point, shifting
from bayesloss.severity.constructions.single import Single
from bayesloss.severity.families.pieces import Pieces, Side
from bayesloss.severity.families.table import FOR_TAILS, GPD, Family, family
from bayesloss.severity.priors import (
    TAIL_SHAPES,
    Priors,
    coordinate_of_standard,
    coordinate_of_xi,
    standard_at,
    xi_at,
    xi_prior,
)

_EVERY_LEVEL = 0.0  # Stands for the levels that suit the claims, until they are known.


# The default families, with the coordinate of each one's shape. ``severity.priors`` says what they mean.
_SHAPES = {
    "gpd": Coordinate("xi_coordinate", "place", 0, 4.0),
    "lognormal": Coordinate("threshold_coordinate", "place", 0, 5.0),
    "weibull": Coordinate("log_tail_tau", "log_power", 0, 8.0),
}


def _move_mu(x: Point, pieces: Pieces[Expression], gap: Expression) -> Point:
    standard = standard_at(x["threshold_coordinate"], v.exp) - gap * v.exp(pieces.last.log_power)
    return {"threshold_coordinate": coordinate_of_standard(standard, v.log)}


def _move_theta(x: Point, pieces: Pieces[Expression], gap: Expression) -> Point:
    return {"log_hazard": x["log_hazard"] - gap * v.exp(pieces.last.log_power)}


_XI = Link(lambda xi: coordinate_of_xi(xi, v.log, v.arcsinh), lambda w: xi_at(w, v.exp, v.sinh))
_HANDLES = {
    "gpd": [
        Handle("tail_xi", "xi_coordinate", curve=_XI),
        shifting("tail_sigma", "log_hazard", -1.0),
    ],
    "lognormal": [
        shifting("tail_sigma", "log_hazard", -1.0),
        Handle("tail_mu", "threshold_coordinate", _move_mu, None, holds="tail_sigma"),
    ],
    "weibull": [Handle("tail_tau", "log_tail_tau"), Handle("tail_theta", "log_hazard", _move_theta, None)],
}


@dataclass(frozen=True)
class Tail(Model):
    """``level`` is the share of the claims that the head holds."""

    level: float = _EVERY_LEVEL

    kind, title, pattern = "tail", "tail models", "tail:FAMILY:LEVEL"
    labels, is_spliced = ("tail_",), True
    moving_slots: ClassVar[tuple[str, ...]] = ("logit_share", "log_hazard")
    slots = ("ceiling", "floor", "above", "below", *moving_slots, *(f"is_{name}" for name in _SHAPES))

    @classmethod
    def parse(cls, words: Sequence[str]) -> Self:
        try:
            level = _EVERY_LEVEL if words[1] == "*" else float(words[1]) or np.nan
        except ValueError:
            level = np.nan
        if not 0 <= level < 1:
            raise InputError(f"A tail model's level must lie between 0 and 1, such as 0.9; got {words[1]!r}.")
        return cls((FOR_TAILS.get(words[0]) or family(words[0]),), level)

    @classmethod
    def matching(cls, words: Sequence[str]) -> list[str]:
        """``tail:*`` has the default families at the levels that suit the claims."""
        pattern, level = (*words, "*")[:2]
        names = [name for name in _SHAPES | FOR_TAILS if fnmatchcase(name, pattern)] or [pattern]
        return [f"{cls.kind}:{name}:{level}" for name in names]

    def at_levels(self, levels: Sequence[float], claims: int) -> list[Self]:
        return [self] if self.level else [replace(self, level=level) for level in levels]

    @property
    def name(self) -> str:
        return f"{super().name}:{self.level or '*'}"

    @property
    def modelled_from(self) -> float:
        return self.level or np.nan

    @property
    def _shape(self) -> Coordinate | None:
        return _SHAPES.get(self.families[0].name)

    @property
    def is_regular(self) -> bool:
        return self._shape is not None

    @property
    def checks(self) -> tuple[str, ...]:  # type: ignore[override]
        return () if self._shape or self.families[0].has_edge else ("heaps",)

    def shapes(self, row: Family) -> list[str]:
        return [] if self._shape else list(row.shapes)

    def placing(self) -> list[Coordinate]:
        share = Coordinate("logit_share", "logit_share", reach=40.0)
        if self._shape:
            return [Coordinate("log_hazard", "log_hazard"), self._shape, share]
        # A power law is the same above the threshold, wherever below it it begins.
        return [share] if self.families[0].is_power_law else [Coordinate("tail_location", "place", 0), share]

    def constants(self) -> dict[str, float]:
        return {f"is_{self.families[0].name}": 1.0}

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        """The tail alone. Its edge, if it has one, lies below the threshold ``u``.

        One graph serves every family, so each default family's shapes are worked out, and one set chosen.
        """
        (side,), (_, u, _, _, logit_share, log_hazard, is_gpd, is_lognormal, is_weibull) = sides, own
        normal = side.shape._replace(log_power=0.0).at(0.0)
        standard = standard_at(v.where(is_lognormal > 0, side.place, 0.0), v.exp)
        log_mills = normal.log_probability(standard) - normal.log_density(standard)
        xi = xi_at(v.where(is_gpd > 0, side.place, 0.0), v.exp, v.sinh)
        shape = side.shape._replace(
            log_a=v.where(is_gpd > 0, log_hazard, side.log_a),
            log_b=v.where(is_gpd > 0, xi, side.log_b),
            log_power=v.where(is_lognormal > 0, log_hazard + log_mills, side.log_power),
        )

        # Where the threshold lies, on the scale of the kernel.
        z = v.where(is_lognormal > 0, standard, v.where(is_weibull > 0, log_hazard - side.log_power, 0.0))
        has_hazard = is_gpd + is_lognormal + is_weibull > 0
        tail = shape.at(v.where(has_hazard, u - z * v.exp(-shape.log_power), side.at_mode(u).location))
        log_weight = -v.softplus(-logit_share) - tail.log_probability(u)
        return Pieces([tail._replace(log_weight=log_weight, start=u)])

    @staticmethod
    def log_factor(*own: Operand) -> Operand:
        """So many claims lie above the threshold, and so many below: the share's posterior is a beta."""
        _, _, above, below, logit_share, *_ = own
        return -above * v.softplus(-logit_share) - below * v.softplus(logit_share)

    def prior(self, priors: Priors, unit: float) -> tuple[Floats, Floats]:
        mean, sd = super().prior(priors, unit)
        mean[-1] = logit(1 - self.level)
        if self._shape:
            mean[1], sd[1] = TAIL_SHAPES[self.families[0].name]
        if priors.tail_index and self.families[0] is GPD:
            mean[1], sd[1] = xi_prior(priors.tail_index)
        return mean, sd

    def belief(self, priors: Priors) -> tuple[float, float] | None:
        """A generalised Pareto has it in place of the prior on its shape, not on top."""
        return None if self.families[0] is GPD else super().belief(priors)

    @staticmethod
    def log_hazard(guide: Guide) -> float:
        """That of a power law through the median."""
        return np.log(np.log(2) / max(float(guide.quantile(0.5)) - guide.floor, 0.01 * guide.spread))

    def starts(self, guide: Guide) -> Floats:
        """With shapes from all over their prior."""
        if self._shape:
            mean, sd = TAIL_SHAPES[self.families[0].name]
            starts = np.array([[self.log_hazard(guide), mean + z * sd] for z in (-1, 0, 1)])
        else:
            starts = Single(self.families).starts(guide)[:, : self.k - 1]
        return np.column_stack([starts, np.full(len(starts), logit(1 - self.level))])

    def placing_handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        return _HANDLES.get(self.families[0].name) or super().placing_handles(stated, fitted)

    def share_handles(self) -> list[Handle]:
        return [Handle("share", "logit_share")]

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        """A generalised Pareto has the shape and the scale of the excess over the threshold."""
        if self.families[0] is not GPD:
            return super().parameters(Pieces(pieces[-1:]), log_unit)
        tail = pieces.last
        return [{"xi": tail.log_b, "sigma": v.exp(tail.location + log_unit - tail.log_a)}]
