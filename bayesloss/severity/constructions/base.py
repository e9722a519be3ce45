"""What a construction answers for. A construction is a subclass of ``Model``, and a model an instance."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels.table import LOG_LARGEST_SHAPE
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions.handles import Handle, lifting, placing, shifting
from bayesloss.severity.families.parameters import ROUNDING, Given, parameters_of
from bayesloss.severity.families.pieces import Pieces, Side
from bayesloss.severity.families.table import Family, family
from bayesloss.severity.priors import Priors

type Form = tuple[tuple[bool, ...], list[str]]  # Which families have a scale, and what else is given.
type Grid = tuple[tuple[str, float], ...]  # Values that the claims give to some slots.


class Coordinate(NamedTuple):
    """It is added to a slot: a family's, or with no ``side`` one of the construction's own."""

    name: str
    slot: str
    side: int | None = None
    reach: float = LOG_LARGEST_SHAPE  # The optimiser looks this far from zero.


class Guide(Protocol):
    """What the claims suggest to a construction that chooses its starts: see ``fitting.starts``."""

    spread: float
    floor: float
    singles: Sequence[Floats]
    shorter: Sequence[tuple["Model", Floats]]

    def uniforms(self, count: int) -> Floats: ...
    def quantile(self, levels: ArrayLike) -> Floats: ...
    def anywhere(self, uniform: Floats) -> Floats: ...
    def shapes(self, family: Family, width: Floats, uniforms: Floats) -> list[Floats]: ...
    def place(self, family: Family, mode: Floats) -> Floats: ...
    def slopes(self, y: Floats) -> Floats: ...
    def bumps(self, model: "Model", x: Floats) -> Floats: ...
    def pieces(self, xs: Floats, model: "Model | None" = None) -> Pieces: ...


@dataclass(frozen=True)
class Model(ABC):
    """A construction and its families.

    Attributes
    ----------
    kind, title, pattern
        The construction as tables name it, in words, and the form of its models' names.
    lengths, each
        How many words follow the kind in a name; and what, if anything, each piece has besides its
        parameters.
    word
        The first of them, if it takes only the names with that one.
    labels, parts
        For each family, the prefix of its parameters, and its role in words.
    slots
        The graph's inputs besides the families'. ``ceiling`` is the y of the smallest claim, which a
        family's edge must stay under, and ``floor`` that of the smallest deductible.
    checks
        The flaws that ``fitting.status`` looks for, in order.
    """

    families: tuple[Family, ...]

    kind: ClassVar[str]
    title: ClassVar[str]
    pattern: ClassVar[str]
    lengths: ClassVar[tuple[int, ...]] = (2,)
    each: ClassVar[str] = ""
    word: ClassVar[str] = ""
    labels: ClassVar[tuple[str, ...]] = ("",)
    parts: ClassVar[tuple[str, ...]] = ()
    slots: ClassVar[tuple[str, ...]] = ("ceiling",)
    moving_slots: ClassVar[tuple[str, ...]] = ()
    checks: ClassVar[tuple[str, ...]]
    is_spliced: ClassVar[bool] = False
    is_joined: ClassVar[bool] = False  # Whether the families' scales follow from one another.
    is_symmetric: ClassVar[bool] = False  # Whether the order of the families makes no other model.
    bends: ClassVar[bool] = False  # Whether it needs knots among the claims.

    # Names

    @classmethod
    def parse(cls, words: Sequence[str]) -> Self:
        """From what follows the kind in a name. Refuses what is mathematically impossible."""
        model = cls(tuple(map(family, sorted(words) if cls.is_symmetric else words)))
        if reason := model.impossibility():
            raise InputError(f"There is no model {model.name!r}: {reason}.")
        return model

    def impossibility(self) -> str:
        """Why these families cannot be put together so, if they cannot."""
        return ""

    @classmethod
    def matching(cls, words: Sequence[str]) -> list[str]:
        """The names, outside the standard suite, that a pattern stands for."""
        return []

    def at_levels(self, levels: Sequence[float], claims: int) -> list[Self]:
        """What this model stands for, given the threshold levels that suit so many claims."""
        return [self]

    @property
    def modelled_from(self) -> float:
        """The share of the smallest claims that it takes as they are. With any, it has no NLL to compare."""
        return 0.0

    @property
    def view(self) -> tuple[float, bool]:
        """Models with the same one are fitted to the same rows."""
        return self.modelled_from, self.bends

    @property
    def is_regular(self) -> bool:
        """Whether its posterior is known to have one compact optimum, so that NUTS needs no scout."""
        return False

    @property
    def name(self) -> str:
        return ":".join([self.kind, *(row.name for row in self.families)])

    @property
    def k(self) -> int:
        """The number of free parameters."""
        return sum(len(self.shapes(row)) for row in self.families) + len(self.placing())

    def shorter(self) -> list["Model"]:
        """Of three or more pieces: the model without each in turn."""
        return []

    def cautions(self) -> Iterator[Note]:
        """What a user who asks for this model should be told."""
        yield from ()

    # Coordinates: each family's log shapes, then those that place the families.

    def shapes(self, row: Family) -> list[str]:
        return list(row.shapes)

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        """Coordinates as each family's shapes, and then all that place them."""
        return np.split(x, np.cumsum([len(self.shapes(row)) for row in self.families]))

    @abstractmethod
    def placing(self) -> list[Coordinate]: ...

    def side(self, index: int) -> Side[Operand]:
        """A family's slots, where the coordinates are zero."""
        row = self.families[index]
        return Side(*row.fixed, code=row.code, at_edge=row.has_edge)

    def constants(self) -> dict[str, float]:
        """The construction's own slots there."""
        return {}

    @staticmethod
    @abstractmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        """Constructions that share this function share a graph."""

    @staticmethod
    def log_factor(*own: Operand) -> Operand:
        """A term of the log likelihood that the pieces do not give."""
        return 0.0

    def belief(self, priors: Priors) -> tuple[float, float] | None:
        """The range of the tail index, if it is to multiply the prior."""
        return priors.tail_index

    def prior(self, priors: Priors, unit: float) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each coordinate."""
        is_shape = np.arange(self.k) < self.k - len(self.placing())
        return np.zeros(self.k), np.where(is_shape, float(priors.shape_sd), float(priors.location_sd))

    def penalty(self) -> tuple[Floats, Floats] | None:
        """Normals that the fit needs too, on the coordinates that claims cannot fix. Others are flat."""
        return None

    def centring(self, fitted: Pieces, claims: int) -> Grid:
        """Slots under which NUTS finds the same posterior in easier coordinates, if it needs any."""
        return ()

    def uncentred(self, x: Floats, own: Sequence[Numbers]) -> Floats:
        """From those coordinates, and the construction's slots at them, to the model's own."""
        return x

    @abstractmethod
    def starts(self, guide: Guide) -> Floats:
        """Coordinates from which the optimiser sets out, a row each."""

    def mirrors(self) -> list[Floats]:
        """The matrices that turn any coordinates into others of the same distribution."""
        return []

    def component_modes(self, x: Floats) -> Floats:
        """For each row of x, the modes of y of the pieces that are free to become spikes."""
        return x[..., :0]

    # The textbook parameters

    def handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        """The parameters that stand for coordinates, in the order in which they are set.

        Where there is a choice, those that are ``stated`` do. ``fitted`` says which root is meant.
        """
        plain, lifted, tied = [], [], []
        for side, (label, row) in enumerate(zip(self.labels, self.families, strict=True)):
            slots, rise = self.side(side), row.kernel.rise or (0.0, 0.0, 0.0)
            for name in self.shapes(row):
                names, effect = (label + name, f"log_{label}{name}"), float(np.dot(row.shapes[name], rise))
                lift = effect * np.array([slots.lift_a, slots.lift_b, slots.lift_power])
                if name in row.units:  # The coordinate is its ratio to the scale, which a splice cannot hold.
                    tied += [shifting(*names, stretch=None, holds=label + row.scale)] * (not self.is_joined)
                elif np.array_equal(lift, row.shapes[name]):
                    lifted.append(lifting(*names, side, rise, effect))
                else:
                    plain.append(Handle(*names))
        return [*plain, *lifted, *self.placing_handles(stated, fitted), *tied, *self.share_handles()]

    def placing_handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        """By default each family is placed by its own mode."""
        rows = [(self.labels[c.side], self.families[c.side], c) for c in self.placing() if c.side is not None]
        return [placing(label + row.scale, c.name, row.has_edge) for label, row, c in rows]

    def share_handles(self) -> list[Handle]:
        return []

    def scaled(self, given: Given[Operand]) -> tuple[bool, ...]:
        """Which families were given a scale that matters."""
        return tuple(row.scale in values for row, values in zip(self.families, given.parameters, strict=True))

    def forms(self) -> tuple[list[Form], str]:
        """The ways in which a distribution may be given, and those in words."""
        return [], "claims to be fitted to"

    def check_form(self, given: Given[Operand]) -> None:
        """Refuse what leaves the distribution open, or fixes it twice."""
        (forms, wanted), scaled = self.forms(), self.scaled(given)
        if (scaled, given.extras) not in forms:
            rows = [row for row, has in zip(self.families, scaled, strict=True) if has]
            got = ", ".join([f"the scale of {row.name}" for row in rows] + given.extras)
            raise InputError(f"{self.name} takes {wanted}; got {got or 'the shapes alone'}.")

    def settled(self, given: Given) -> Given:
        """Given numbers, in one of the forms. Numbers may say a thing twice, if they agree."""
        refuse_root(given)
        self.check_form(given)
        return given

    def check_share(self, given: Given, stated: Numbers | None) -> None:
        """A row of ``models.csv`` states the last piece's share, which the rest of it implies."""
        if stated is None:
            return
        share = np.exp(self.assemble(given).last.log_probability())
        if np.any(np.abs(share - stated) > ROUNDING):
            implied, stated = np.ravel(share)[0], np.ravel(stated)[0]
            raise InputError(f"These parameters give {self.name} the share {implied:.6g}; got {stated:.6g}.")

    def assemble(self, given: Given[Operand]) -> Pieces[Operand]:
        return Pieces(map(given.piece, range(len(self.families))))

    def conditions(self, given: Given[Operand], built: Pieces[Operand]) -> Iterator[tuple[str, Condition]]:
        """What must hold, besides positive parameters, for ``built`` to be a distribution; with the fault."""
        yield from ()

    # The distribution

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        return [parameters_of(row, piece, log_unit) for row, piece in zip(self.families, pieces, strict=True)]

    def log_above(self, pieces: Pieces[Operand], y: Operand) -> Operand:
        return pieces.log_probability(y, np.inf)

    def peak(self, pieces: Pieces, floor: float) -> float:
        """The y of the amount with the highest density, but for the floor."""
        return float(pieces[0].peak())


def refuse_root(given: Given[Operand], has_roots: bool = False) -> None:
    if given.root is not None and not (has_roots and isinstance(given.root, int | np.integer)):
        raise InputError(
            f"root is an integer, for a composite with both scales and no threshold; got {given.root!r}."
        )
