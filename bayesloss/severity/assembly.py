"""A model's pieces from parameters as a user gives them, for numbers and PyTensor variables alike.

The shapes are always given. What places a splice may be the scales, as in the book, or splice coordinates.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bayesloss.common.errors import InputError
from bayesloss.kernels import threshold as equation
from bayesloss.ops import vocabulary as v
from bayesloss.ops.vocabulary import Value
from bayesloss.severity import catalogue, pieces
from bayesloss.severity.catalogue import Model
from bayesloss.severity.families import Family
from bayesloss.severity.parameters import piece_of, shape_of
from bayesloss.severity.pieces import Piece, Pieces, Shape

slope_at = v.compiled(equation.slope)
_threshold = v.compiled(equation.threshold)


def _named(family: Family, given: Any) -> dict[str, Value]:
    """A family's parameters by name, from a mapping or a tuple in the book's order. The scale may be None."""
    if not isinstance(given, Mapping):
        values = given if isinstance(given, tuple | list) else (given,)
        if len(values) != len(family.parameters):
            raise InputError(f"{family} takes {len(family.parameters)} values; got {len(values)}.")
        given = dict(zip(family.parameters, values, strict=True))
    given = {name: value for name, value in given.items() if value is not None}
    # An inverse Gaussian's theta is not free of its scale, so without a scale it takes theta / mu.
    is_tied = family.convention == "shape_times_scale"
    for names in (family.parameters, ["shape"] if is_tied else family.shapes):
        if set(given) == set(names):
            return {name: given[name] for name in names}
    hint = ", or 'shape' (theta / mu) alone in splice coordinates" if is_tied else ""
    raise InputError(
        f"Expected the parameters of {family}{hint}; got {', '.join(map(str, given)) or 'none'}."
    )


class Given(NamedTuple):
    """A model and what was given for it. ``families`` holds the result of ``_named`` for each."""

    model: Model
    families: Sequence[Mapping[str, Value]]
    threshold: Value = None
    slope: Value = None
    slope_coordinate: Value = None
    share: Value = None
    root: int = 0
    is_swapped: bool = False  # The share is that of the model's first family.

    @property
    def scaled(self) -> tuple[bool, ...]:
        """Which families have a scale that matters. That of a power-law tail cancels."""
        return tuple(
            family.scale in values and not (side and self.model.is_spliced and family.is_power_law)
            for side, (family, values) in enumerate(zip(self.model.families, self.families, strict=True))
        )

    @property
    def extras(self) -> list[str]:
        return [name for name in self._fields[2:-2] if getattr(self, name) is not None]

    def values(self) -> list[Value]:
        """Everything that was given, as a flat list."""
        extras = [getattr(self, name) for name in self.extras]
        return [value for values in self.families for value in values.values()] + extras

    def with_values(self, values: Sequence[Value]) -> "Given":
        """The same form with other values, in the order of ``values()``."""
        rest = iter(values)
        families = [{name: next(rest) for name in names} for names in self.families]
        return self._replace(families=families, **{name: next(rest) for name in self.extras})

    def check_form(self) -> None:
        """Refuse what leaves the distribution open, or fixes it twice."""
        model, scaled = self.model, self.scaled
        forms: list[tuple[tuple[bool, ...], list[str]]]
        if model.kind == "single":
            forms, wanted = [((True,), [])], "its parameters"
        elif model.kind == "mixture":
            forms, wanted = [((True, True), ["share"])], "both families' parameters and a share"
        elif model.kind == "mode":
            forms = [((True, False), []), ((False, True), []), ((False, False), ["threshold"])]
            wanted = "the shapes and one of these: the head's scale, the tail's scale, the threshold"
        elif model.families[0].is_power_law:
            forms = [((True, True), []), ((True, False), ["threshold"])]
            wanted = "the head's parameters, the tail's shapes, and the tail's scale or the threshold"
        elif model.families[1].is_power_law:
            forms = [((True, False), []), ((False, False), ["threshold"])]
            wanted = "the shapes, and the head's scale or the threshold"
        else:
            forms = [((True, True), [])]
            forms += [((False, False), ["threshold", name]) for name in ("slope", "slope_coordinate")]
            wanted = "the shapes, and either both scales or a threshold with a slope or slope_coordinate"
        if (scaled, self.extras) not in forms:
            scales = [
                f"the scale of {row.name}" for row, has in zip(model.families, scaled, strict=True) if has
            ]
            got = ", ".join(scales + self.extras) or "the shapes alone"
            raise InputError(f"{model.name} takes {wanted}; got {got}.")

    def positives(self) -> Iterator[tuple[str, Value]]:
        """The values that must be above zero, by name."""
        for family, values in zip(self.model.families, self.families, strict=True):
            for name, value in values.items():
                if not (family.convention == "log_scale" and name == family.scale):
                    yield f"{name} of {family.name}", value
        if self.threshold is not None:
            yield "threshold", self.threshold

    def _shape(self, side: int) -> Shape:
        family, values = self.model.families[side], self.families[side]
        return shape_of(family, {"mu": 1.0, "theta": values["shape"]} if "shape" in values else values)

    def placed(self, side: int) -> Piece | None:
        """A family at its given scale; None if it has to be found."""
        family = self.model.families[side]
        if self.scaled[side]:
            return piece_of(family, self.families[side])
        return self._shape(side).at(-2 * equation.REACH) if family.is_power_law else None

    def log_threshold(self) -> Value:
        if self.threshold is not None:
            return v.log(self.threshold)
        known = [piece for piece in map(self.placed, (0, 1)) if piece]
        if self.model.kind == "mode":
            return known[0].location + known[0].shape.inverse_slope(1.0)
        return _threshold(*known[0][:5], *known[1][:5], float(self.root))

    def _common_slope(self) -> Value:
        if self.model.kind == "mode":
            return 1.0
        if self.slope_coordinate is not None:
            return pieces.common_slope(self._shape(0), self._shape(1), self.slope_coordinate)
        laws = [side for side, family in enumerate(self.model.families) if family.is_power_law]
        return -v.exp(self._shape(laws[0]).log_power) if laws else self.slope

    def pieces(self) -> Pieces:
        known = [piece for piece in map(self.placed, range(len(self.families))) if piece]
        if self.model.kind == "single":
            return pieces.single(known[0])
        if self.model.kind == "mixture":
            logit = v.log(self.share) - v.log1p(-self.share)
            return pieces.mixture(known[0], known[1], -logit if self.is_swapped else logit)
        y = self.log_threshold()
        head, tail = (
            (self.scaled[side] and self.placed(side))
            or pieces.located(self._shape(side), y, self._common_slope())
            for side in (0, 1)
        )
        return pieces.splice(head, tail, y)

    def conditions(self, built: Pieces) -> Iterator[tuple[str, Value]]:
        """What must hold, besides ``positives``, for ``built`` to be a distribution; and the fault if not."""
        if self.model.kind == "mixture":
            yield "the share must lie strictly between 0 and 1", (self.share > 0) & (self.share < 1)
        if not self.model.is_spliced:
            return
        y = built.first.end
        fault = {
            "mode": "both families must have a mode above their lowest amount",
            "composite": "there must be a threshold at which both families have the same slope",
        }[self.model.kind]
        for family, piece in zip(self.model.families, built, strict=True):
            holds = abs(y - piece.location) < float("inf")
            if family.has_edge and not (piece is built.second and family.is_power_law):
                holds = holds & (y > piece.location)
            yield fault, holds
        for piece in built:  # A huge weight cancels against the log probability, and leaves rounding error.
            is_precise = (piece.log_weight < 1e9) | (piece.log_probability() < -1e-6 * piece.log_weight)
            yield "neither family may be so near a limit that floating point fails", is_precise


def gather(
    name: str, parameters: Sequence[Any], extras: Mapping[str, Any], convert: Callable[[str, Any], Value]
) -> Given:
    """Name and convert each value, and put a mixture's families into the model's order."""
    model = catalogue.model(name)
    if len(parameters) != len(model.families):
        wanted = " and ".join(map(repr, model.families))
        raise InputError(
            f"{model.name} takes one dictionary or tuple for each family ({wanted}); got {len(parameters)}."
        )
    extras = {key: convert(key, value) for key, value in extras.items() if value is not None}
    is_swapped = model.kind == "mixture" and name.lower().split(":")[1].strip() != model.families[0].name
    parameters = parameters[::-1] if is_swapped else parameters
    families = [
        {key: convert(f"{key} of {family.name}", value) for key, value in _named(family, values).items()}
        for family, values in zip(model.families, parameters, strict=True)
    ]
    return Given(model, families, is_swapped=is_swapped, **extras)
