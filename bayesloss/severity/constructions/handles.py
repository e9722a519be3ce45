"""How a named parameter takes the place of a coordinate.

Models are fitted in coordinates, and users speak of textbook parameters. A handle joins the two, so that a
prior on the parameter can replace that on the coordinate, and so that ``pm.do`` can set it.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Expression
from bayesloss.severity.families.pieces import Pieces

type Point = Mapping[str, Any]  # Coordinates by name: numbers, or PyTensor variables.
type Move = Callable[[Point, Pieces[Expression], Expression], Point]
"""From a point, its pieces, and what is to be added to a parameter on the real line: what changes."""


class Link(NamedTuple):
    """A rising map onto the real line."""

    to_real: Callable[[Any], Any]
    from_real: Callable[[Any], Any]


PLAIN = Link(lambda x: x, lambda x: x)
LOG = Link(v.log, v.exp)
ASINH = Link(v.arcsinh, v.sinh)
LOGIT = Link(v.logit, v.sigmoid)


class Handle(NamedTuple):
    """Without a ``move``, the coordinate is the ``curve`` of the parameter on the real line, and no more.

    Setting it ``holds`` another parameter where it was. ``stretch`` is the slot whose Jacobian the compiled
    density needs if the parameter's prior replaces the coordinate's; with None, it can only multiply that.
    """

    name: str
    coordinate: str
    move: Move | None = None
    stretch: str | None = ""
    holds: str = ""
    curve: Link = PLAIN


def shifting(name: str, coordinate: str, rate: float = 1.0, **more: Any) -> Handle:
    """The coordinate moves in step with the parameter."""
    return Handle(name, coordinate, lambda x, _, gap: {coordinate: x[coordinate] + rate * gap}, **more)


def placing(name: str, coordinate: str, at_edge: bool) -> Handle:
    """A scale, for a coordinate that is the asinh of the mode, or the log of the room under the ceiling."""

    def move(x: Point, _: object, gap: Expression) -> Point:
        place = x[coordinate]
        return {coordinate: v.log(v.exp(place) - gap) if at_edge else v.arcsinh(v.sinh(place) + gap)}

    return Handle(name, coordinate, move, "place")


def lifting(name: str, coordinate: str, side: int, rise: tuple[float, ...], effect: float) -> Handle:
    """A shape that takes up the softplus of a rise. It has no coordinate where the family has no mode."""

    def move(x: Point, pieces: Pieces[Expression], gap: Expression) -> Point:
        now = sum(step * log for step, log in zip(rise, pieces[side].shape[1:], strict=True) if step)
        raw = [height + v.log1p(-v.exp(-height)) for height in (now, now + effect * gap)]
        return {coordinate: x[coordinate] + (raw[1] - raw[0]) / effect}

    return Handle(name, coordinate, move, "rise")
