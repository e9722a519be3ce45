"""The one differentiable function of a family that the passes over exact claims need too."""

from bayesloss.engine.kernels import standard
from bayesloss.engine.kernels.compiling import Results, with_gradient


@with_gradient
def log_norm(code: float, log_a: float, log_b: float, log_power: float) -> Results:
    """The part of the log density of y that does not depend on y."""
    kernel, a, b, _ = standard.unpack(code, log_a, log_b, log_power)
    value, by_a, by_b = standard.log_norm(kernel, a, b)
    return value + log_power, 0.0, by_a, by_b, 1.0
