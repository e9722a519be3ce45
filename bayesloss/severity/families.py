"""The table of families. Names and parameters follow Klugman, Panjer and Willmot's *Loss Models*."""

import difflib
import math
from dataclasses import dataclass
from typing import Literal

from bayesloss.common.errors import InputError
from bayesloss.kernels.table import (
    A_AND_POWER,
    B_AND_POWER,
    BETA,
    FREE_A,
    FREE_B,
    GAMMA,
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


@dataclass(frozen=True, eq=False)
class Family:
    """A kernel with some shapes fixed or tied.

    ``parameters`` is in the book's order, and gives each shape's direction; the one without is the scale.
    ``convention`` marks the families whose book parameters are not plain shapes and a plain scale.
    """

    name: str
    kernel: Kernel
    parameters: dict[str, Direction | None]
    fixed: Direction = (0.0, 0.0, 0.0)
    convention: Literal["plain", "log_scale", "shape_times_scale", "moyal_scale"] = "plain"

    @property
    def shapes(self) -> dict[str, Direction]:
        return {name: direction for name, direction in self.parameters.items() if direction}

    @property
    def scale(self) -> str:
        return next(name for name, direction in self.parameters.items() if not direction)

    @property
    def code(self) -> int:
        """The family as compiled code knows it."""
        free_a, free_b = (any(direction[i] for direction in self.shapes.values()) for i in (0, 1))
        return self.kernel.number + FREE_A * free_a + FREE_B * free_b

    @property
    def has_edge(self) -> bool:
        """Whether the scale is also the smallest possible amount."""
        return self.kernel.has_edge

    @property
    def largest_log_shape(self) -> float:
        """The log of the shape at which the family is as good as its limit."""
        return self.kernel.largest_log_shape

    @property
    def is_power_law(self) -> bool:
        """Whether the slope is the same everywhere, so that it fixes the slope of any splice."""
        return self.has_edge and not self.code & FREE_B

    @property
    def rise(self) -> Direction | None:
        """The sum of log shapes that must be positive for a mode inside the support; None if none must."""
        return self.kernel.rise

    @property
    def lift(self) -> Direction | None:
        """A change of the free shapes that raises ``rise`` by one; None if there is none, or no need."""
        for direction in sorted(self.shapes.values(), key=lambda d: d[2]):
            effect = sum(d * r for d, r in zip(direction, self.rise or (0, 0, 0), strict=True))
            if effect:
                return direction[0] / effect, direction[1] / effect, direction[2] / effect
        return None

    @property
    def can_have_mode(self) -> bool:
        return self.rise is None or self.lift is not None

    def __reduce__(self) -> str | tuple[object, ...]:
        return "GPD" if self is GPD else (family, (self.name,))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"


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
    Family("inverse_gaussian", INVERSE_GAUSSIAN, {"mu": None, "theta": A}, convention="shape_times_scale"),
    Family("stoppa", STOPPA, {"alpha": POWER, "tau": B, "theta": None}),
    Family("single_pareto", STOPPA, {"alpha": POWER, "theta": None}),
)
FAMILIES = {row.name: row for row in _TABLE}
# The generalised Pareto of extreme value theory, for tail models alone. Its log b is the shape xi.
GPD = Family("gpd", GENERALISED_PARETO, {"hazard": A, "exp_xi": B, "threshold": None})


def family(name: str) -> Family:
    """The row of this name."""
    if name == GPD.name:
        raise InputError(
            "The family 'gpd' describes only a tail: use it as tail:gpd:LEVEL, as in tail:gpd:0.9."
        )
    if name not in FAMILIES:
        close = difflib.get_close_matches(name, FAMILIES, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(
            f"There is no family {name!r}.{hint} The families are: {', '.join(sorted(FAMILIES))}."
        )
    return FAMILIES[name]
