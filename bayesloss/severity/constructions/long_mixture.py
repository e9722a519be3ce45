"""A mixture of three to five families.

Its last coordinates are orthogonal contrasts of the log shares, so that their prior treats the components
alike. Among its textbook parameters, each family has its own ``share``.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions.base import Form, Guide, Model, refuse_root
from bayesloss.severity.constructions.mixture import UNUSED, Mixture, contrasts
from bayesloss.severity.constructions.splice import TAME
from bayesloss.severity.families.parameters import ROUNDING, Given
from bayesloss.severity.families.pieces import Piece, Pieces, Side

_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_SCATTERED, _ADDED = 24, 12

type Component = tuple[Floats, Numbers]  # For each start: its shapes and then its place, and its log share.


def _weighted(pieces: Sequence[Piece[Operand]], logs: Sequence[Operand]) -> Pieces[Operand]:
    total = reduce(v.log_add, logs)
    return Pieces(piece._replace(log_weight=log - total) for piece, log in zip(pieces, logs, strict=True))


class LongMixture(Mixture):
    pattern, lengths, each = "mixture:A:B:C (up to five)", (3, 4, 5), "share"

    @property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"{word}_" for word in _ORDINALS[: len(self.families)])

    @property
    def parts(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"the {word} component" for word in _ORDINALS[: len(self.families)])

    @property
    def moving_slots(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"{label}contrast" for label in self.labels[1:])

    @property
    def slots(self) -> tuple[str, ...]:  # type: ignore[override]
        return "ceiling", "floor", *self.moving_slots

    def shorter(self) -> list[Model]:
        rows, kind = self.families, LongMixture if len(self.families) > 3 else Mixture
        return [kind(rows[:i] + rows[i + 1 :]) for i in range(len(rows))]

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        ceiling, floor, *given = own
        pieces = [side.at_mode(ceiling) for side in sides]
        seen = [sum(x * w for x, w in zip(given, row, strict=True) if w) for row in contrasts(len(sides))]
        logs = [log - piece.log_probability(floor) for log, piece in zip(seen, pieces, strict=True)]
        return _weighted(pieces, logs)

    def _joined(self, components: Sequence[Component]) -> Floats:
        count = max(len(x) for x, _ in components)
        xs = [np.broadcast_to(x, (count, x.shape[1])) for x, _ in components]
        logs = np.column_stack([np.broadcast_to(log, count) for _, log in components])
        shares = (2 * logs @ contrasts(len(xs))).clip(1 - UNUSED, UNUSED - 1)
        return np.column_stack([*(x[:, :-1] for x in xs), *(x[:, -1] for x in xs), shares])

    def _component(self, guide: Guide, side: int, width: Floats, mode: Floats, u: Floats) -> Floats:
        return np.column_stack([*guide.shapes(row := self.families[side], width, u), guide.place(row, mode)])

    def _scattered(self, guide: Guide) -> Floats:
        """The components share out the claims by size, in any order."""
        u, count = guide.uniforms(_SCATTERED), len(self.families)
        levels, components = (np.argsort(u[:count], axis=0) + u[5]) / count, []
        for i in range(count):
            width, own = guide.spread * np.exp(2 * u[6 + i] - 2), np.roll(u[9:], i, axis=1)
            components.append((self._component(guide, i, width, guide.quantile(levels[i]), own), u[i]))
        return self._joined(components)

    def _grown(self, guide: Guide, side: int) -> Iterator[Floats]:
        """The fit without this component; and it unused, anywhere, or where that fit is short of density."""
        model, x = guide.shorter[side]
        count, (*shapes, placing) = len(model.families), model.split(x)
        logs = contrasts(count) @ placing[count:]
        logs -= np.logaddexp.reduce(logs)

        def beside_fit(added: Floats, log_share: Numbers, reach: tuple[float, float]) -> Floats:
            kept = [(np.r_[shapes[i].clip(*reach), placing[i]][None], logs[i]) for i in range(count)]
            return self._joined([*kept[:side], (added, log_share), *kept[side:]])

        yield beside_fit(guide.singles[side][None], -30.0, (-np.inf, np.inf))

        u = guide.uniforms(_ADDED)
        anywhere = self._component(
            guide, side, guide.spread * np.exp(3 * u[0] - 2.2), guide.anywhere(u[1]), u[3:]
        )
        yield beside_fit(anywhere, -4 * u[2], TAME)

        centre, width, share = guide.bumps(model, x)
        bump = self._component(guide, side, width, centre, np.full((3, len(width)), 0.5))
        yield beside_fit(bump, np.log(share), (-8, 8))

    def starts(self, guide: Guide) -> Floats:
        sides = {row: side for side, row in enumerate(self.families)}.values()
        return np.vstack([self._scattered(guide), *(x for side in sides for x in self._grown(guide, side))])

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        own = super().parameters(pieces, log_unit)
        return [values | {"share": v.exp(p.log_weight)} for values, p in zip(own, pieces, strict=True)]

    def forms(self) -> tuple[list[Form], str]:
        return [((True,) * len(self.families), [])], "each family's parameters, and a list of their shares"

    def check_form(self, given: Given[Operand]) -> None:
        super().check_form(given)
        if not all("share" in values for values in given.parameters):
            raise InputError(f"{self.name} takes {self.forms()[1]}; got too few shares.")

    def settled(self, given: Given) -> Given:
        """A row of ``models.csv`` has the last share twice."""
        refuse_root(given)
        stated, given = given.share, given._replace(share=None)
        self.check_form(given)
        if stated is not None and np.any(np.abs(stated - given.parameters[-1]["share"]) > ROUNDING):
            raise InputError(f"{self.name} is given two different shares for its last family.")
        return given

    def assemble(self, given: Given[Operand]) -> Pieces[Operand]:
        pieces = [given.piece(side) for side in range(len(self.families))]
        return _weighted(pieces, [v.log(values["share"]) for values in given.parameters])

    def conditions(self, given: Given[Operand], built: Pieces[Operand]) -> Iterator[tuple[str, Condition]]:
        total = sum(values["share"] for values in given.parameters)
        yield "the shares must add up to 1", v.absolute(total - 1) <= ROUNDING
