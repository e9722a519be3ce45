"""The table of families. Names and parameters follow Klugman, Panjer and Willmot's *Loss Models*."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from bayesloss.common.errors import InputError
from bayesloss.common.workers import CARRIED
from bayesloss.engine.kernels.table import (
    A_AND_POWER,
    B_AND_POWER,
    BETA,
    FREE_A,
    FREE_B,
    GAMMA,
    GENERAL,
    GENERALISED_PARETO,
    INVERSE_GAUSSIAN,
    MIRRORED_GAMMA,
    NORMAL,
    POWER,
    SPREAD,
    STOPPA,
    A,
    B,
    Direction,
    Kernel,
)
from bayesloss.engine.ops.formulas import Absent, Formulas
from bayesloss.severity.families.folded import FOLDED_NORMAL, FOLDED_T


@dataclass(frozen=True, eq=False)
class Family:
    """A kernel with some shapes fixed or tied.

    ``parameters`` is in the textbook order, and gives each shape's direction; the one without is the scale.
    ``convention`` marks the families whose textbook parameters are not plain shapes and a plain scale.
    ``units`` has the power of the currency that a parameter is in, and ``real`` those that may be negative.
    A family with ``formulas`` has no kernel of its own. An added one's ``mark`` is some of their values.
    """

    name: str
    kernel: Kernel
    parameters: dict[str, Direction | None]
    fixed: Direction = (0.0, 0.0, 0.0)
    convention: Literal["plain", "log_scale", "moyal_scale", "folded"] = "plain"
    units: dict[str, float] = field(default_factory=dict)
    real: tuple[str, ...] = ()
    formulas: Formulas | None = None
    mark: tuple[float, ...] = ()

    @property
    def shapes(self) -> dict[str, Direction]:
        return {name: direction for name, direction in self.parameters.items() if direction}

    @property
    def scale(self) -> str:
        return next(name for name, direction in self.parameters.items() if not direction)

    @property
    def unscaled(self) -> dict[str, str]:
        """The shapes, by the names that they have when no scale is given. One with units is then a ratio."""
        tied = [name for name in self.shapes if name in self.units]
        is_plain = len(tied) == 1 and "shape" not in self.parameters
        ratios = {name: "shape" if is_plain else f"{name}_ratio" for name in tied}
        return {ratios.get(name, name): name for name in self.shapes}

    @property
    def code(self) -> int:
        """The family as compiled code knows it."""
        free_a, free_b = (any(direction[i] for direction in self.shapes.values()) for i in (0, 1))
        return (self.formulas or self.kernel).number + FREE_A * free_a + FREE_B * free_b

    @property
    def has_edge(self) -> bool:
        """Whether the scale is also the smallest possible amount."""
        return self.kernel.has_edge

    @property
    def is_power_law(self) -> bool:
        """Whether the slope is the same everywhere, so that it fixes the slope of any splice."""
        return self.has_edge and not self.code & FREE_B

    @property
    def lift(self) -> Direction | None:
        """A change of the free shapes that raises the kernel's ``rise`` by one, if it has one and can."""
        for direction in sorted(self.shapes.values(), key=lambda d: d[2]):
            effect = sum(d * r for d, r in zip(direction, self.kernel.rise or (0, 0, 0), strict=True))
            if effect:
                return direction[0] / effect, direction[1] / effect, direction[2] / effect
        return None

    @property
    def can_have_mode(self) -> bool:
        return self.kernel.rise is None or self.lift is not None

    def __reduce__(self) -> str | tuple[object, ...]:
        return self.name.upper() if self.name in FOR_TAILS else (_unpickled, (vars(self),))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"


def _folded(name: str, formulas: Formulas, **shapes: Direction) -> Family:
    parameters = {"mu": A, "sigma": None, **shapes}
    return Family(
        name, GENERAL, parameters, convention="folded", units={"mu": 1}, real=("mu",), formulas=formulas
    )


_TABLE = (
    Family("transformed_beta", BETA, {"alpha": A, "gamma": POWER, "tau": B, "theta": None}),
    Family("burr", BETA, {"alpha": A, "gamma": POWER, "theta": None}),
    Family("inverse_burr", BETA, {"tau": B, "gamma": POWER, "theta": None}),
    Family("generalized_pareto", BETA, {"alpha": A, "tau": B, "theta": None}),
    Family("pareto", BETA, {"alpha": A, "theta": None}),
    Family("inverse_pareto", BETA, {"tau": B, "theta": None}),
    Family("loglogistic", BETA, {"gamma": POWER, "theta": None}),
    Family("paralogistic", BETA, {"alpha": A_AND_POWER, "theta": None}),
    Family("inverse_paralogistic", BETA, {"tau": B_AND_POWER, "theta": None}),
    Family("transformed_gamma", GAMMA, {"alpha": A, "tau": POWER, "theta": None}),
    Family("gamma", GAMMA, {"alpha": A, "theta": None}),
    Family("weibull", GAMMA, {"tau": POWER, "theta": None}),
    Family("exponential", GAMMA, {"theta": None}),
    Family("inverse_transformed_gamma", MIRRORED_GAMMA, {"alpha": A, "tau": POWER, "theta": None}),
    Family("inverse_gamma", MIRRORED_GAMMA, {"alpha": A, "theta": None}),
    Family("inverse_weibull", MIRRORED_GAMMA, {"tau": POWER, "theta": None}),
    Family("inverse_exponential", MIRRORED_GAMMA, {"theta": None}),
    Family(
        "log_moyal", MIRRORED_GAMMA, {"alpha": None, "beta": SPREAD}, (math.log(0.5), 0.0, 0.0), "moyal_scale"
    ),
    Family("lognormal", NORMAL, {"mu": None, "sigma": SPREAD}, convention="log_scale"),
    Family("inverse_gaussian", INVERSE_GAUSSIAN, {"mu": None, "theta": A}, units={"theta": 1}),
    Family("stoppa", STOPPA, {"alpha": POWER, "tau": B, "theta": None}),
    Family("single_pareto", STOPPA, {"alpha": POWER, "theta": None}),
    _folded("folded_normal", FOLDED_NORMAL),
    _folded("folded_cauchy", FOLDED_T),
    _folded("folded_t", FOLDED_T, nu=B),
)
FAMILIES = {row.name: row for row in _TABLE}
# The generalised Pareto of extreme value theory, for tail models alone. Its log b is the shape xi.
GPD = Family("gpd", GENERALISED_PARETO, {"hazard": A, "exp_xi": B, "threshold": None})
# And each stretch of a tail that bends.
BENDING = replace(FAMILIES["single_pareto"], name="bending")
FOR_TAILS = {row.name: row for row in (GPD, BENDING)}


ADDED: dict[str, Family] = {}
_EVER_ADDED: dict[str, Family] = {}  # By their formulas' keys. A fit outlives its family's replacement.
_STANDING_IN: ContextVar[tuple[Family, ...]] = ContextVar("standing_in", default=())


def _row_of(fields: dict[str, Any]) -> Family:
    """Families are compared by identity, so a copy from another process must become this one's."""
    if fields["name"] in FAMILIES:
        return FAMILIES[fields["name"]]
    row = Family(**fields)
    return _EVER_ADDED.setdefault(row.formulas.key, row) if row.formulas else row


def _unpickled(fields: dict[str, Any]) -> Family:
    """A distribution may have come with it, so it is made ready."""
    if (row := _row_of(fields)).formulas and not isinstance(row.formulas, Absent):
        _ = row.code
    return row


def _add(fields: dict[str, Any]) -> None:
    ADDED[fields["name"]] = _row_of(fields)


def enlist(row: Family) -> None:
    """Here, and on every worker."""
    CARRIED[row.name] = partial(_add, vars(row))
    CARRIED[row.name]()


def general_families() -> list[Family]:
    return [row for row in (FAMILIES | ADDED).values() if row.formulas]


@contextmanager
def standing_in(rows: Iterable[Family]) -> Iterator[None]:
    """While a study is read, its own families answer to their names."""
    token = _STANDING_IN.set(tuple(rows))
    try:
        yield
    finally:
        _STANDING_IN.reset(token)


def family(name: str) -> Family:
    """The row of this name."""
    if name in FOR_TAILS:
        raise InputError(
            f"The family {name!r} describes only a tail: use it as tail:{name}:LEVEL, as in tail:{name}:0.9."
        )
    known = {**ADDED, **{row.name: row for row in _STANDING_IN.get()}, **FAMILIES}
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"There is no family {name!r}.{hint} The families are: {', '.join(sorted(known))}.")
    return known[name]
