"""The table of kernels. It is plain data, so that reading it compiles nothing."""

import math
from dataclasses import dataclass

type Direction = tuple[float, float, float]

# What a shape parameter is to its kernel: the multiple of its log that goes into (log a, log b, log power).
A, B, POWER = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
A_AND_POWER, B_AND_POWER, SPREAD = (1.0, 0.0, 1.0), (0.0, 1.0, 1.0), (0.0, 0.0, -1.0)

# A family's code is its kernel's number plus a flag for each shape that it leaves free.
# Derivatives of probabilities are costly, and are taken only in the flagged shapes.
FREE_A, FREE_B = 4096, 8192
# At a shape of a million, a family is its limit to well within the precision that any fit needs.
LOG_LARGEST_SHAPE = math.log(1e6)
KERNELS: list["Kernel"] = []


@dataclass(frozen=True, eq=False)
class Kernel:
    """A row of the table. Making one gives it the next number."""

    module: str
    sign: float = 1.0  # Of the power.
    has_edge: bool = False  # Whether z is never negative.
    keeps_log_b: bool = False  # Whether the module takes log b, of either sign, in place of b.
    rise: Direction | None = None  # The sum of log shapes that must be positive for there to be a mode.
    drift: tuple[float, float] = (0.0, 0.0)  # How fast the peak moves in z as log a, or log b, grows.
    tilts_to: "Kernel | None" = None  # The kernel that the module's ``tilted`` speaks of, if not this one.
    largest_log_shape: float = LOG_LARGEST_SHAPE

    def __post_init__(self) -> None:
        KERNELS.append(self)

    @property
    def number(self) -> int:
        """How compiled code tells kernels apart."""
        return KERNELS.index(self)


BETA = Kernel("beta", rise=B_AND_POWER, drift=(-1.0, 1.0))
GAMMA = Kernel("gamma", rise=A_AND_POWER, drift=(1.0, 1.0))
MIRRORED_GAMMA = Kernel("gamma", sign=-1.0, drift=(1.0, 1.0))
NORMAL = Kernel("normal", largest_log_shape=LOG_LARGEST_SHAPE / 2)  # It nears its limit as 1 / sigma squared.
INVERSE_GAUSSIAN = Kernel("inverse_gaussian")
STOPPA = Kernel("stoppa", has_edge=True, rise=B, tilts_to=BETA)
GENERALISED_PARETO = Kernel("gpd", has_edge=True, keeps_log_b=True)
# It stays last: the kernels that are made of formulas have the numbers from here up.
GENERAL = Kernel("numerical")
