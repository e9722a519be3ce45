"""PyMC distributions for users' own models.

Each family has a class named after it, an added one too (``Burr``, ``InverseWeibull``, ``Lognormal`` and so
on), and ``Composite``, ``ModeMatched`` and ``Mixture`` join them. All take a ``deductible`` and a ``limit``,
as one value or one for each claim. Use those in place of ``pm.Truncated`` and ``pm.Censored``: they stay
accurate where the probabilities underflow. A value below its deductible or above its limit is impossible.

``Gamma``, ``Exponential`` and ``Pareto`` take the textbook parameters, which are not those of PyMC's classes.
They run on PyTensor's Numba and Python back ends, and have no JAX form. Second derivatives are central
differences of the first.

``derived``, ``value_at_risk`` and ``tvar`` give a variable's figures with their gradients, for a
``pm.Deterministic`` or a ``pm.Potential``.
"""

from bayesloss.severity.pymc.classes import SINGLES, Composite, Mixture, ModeMatched
from bayesloss.severity.pymc.classes import added as _added
from bayesloss.severity.pymc.figures import derived, tvar, value_at_risk

__all__ = ["Composite", "Mixture", "ModeMatched", "derived", "tvar", "value_at_risk"]
__all__.extend(single.__name__ for single in SINGLES.values())
globals().update({single.__name__: single for single in SINGLES.values()})
__getattr__ = _added
