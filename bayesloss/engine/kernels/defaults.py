"""What a kernel's module need not say, if this is true of it; and the form in which it gives a moment."""

import math

from bayesloss.engine.kernels.compiling import Results, scalar

type Tilted = tuple[float, bool, float, float, float, float, float, float]
"""A log factor; whether the rest is a probability; and that rest's low, high, width, a, b and tilt.

A rest that is no probability is the integral of exp(log_shape(z) + tilt z).
"""


@scalar
def inverse_tail_index(log_a: float, log_b: float, log_power: float, side: float) -> Results:
    """One over the steepest slope in y as z rises (side 1) or falls (-1), and its derivatives in the logs."""
    return 0.0, 0.0, 0.0, 0.0


@scalar
def room(z: float, a: float, b: float) -> float:
    """How far z is from any point at which the density is not smooth. More than 1 counts as 1."""
    return 1.0


@scalar
def by_shapes(low: float, high: float, log_probability: float, a: float, b: float) -> tuple[float, float]:
    """The derivatives of log P(low < z <= high) in log a and log b; NaN for one with no closed form."""
    return math.nan, math.nan


@scalar
def stride(z: float, a: float, b: float) -> float:
    """A step from z in which the log of the curvature is nearly straight."""
    return 0.25 * abs(z) + 0.1
