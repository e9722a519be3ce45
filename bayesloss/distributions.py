"""PyMC distributions for users' own models.

Each family has a class named after it, an added one too (``Burr``, ``InverseWeibull``, ``Lognormal`` and so
on), and ``Composite``, ``ModeMatched`` and ``Mixture`` join them. All take a ``deductible`` and a ``limit``.
"""

from bayesloss.bayes.distributions.classes import SINGLES, Composite, Mixture, ModeMatched
from bayesloss.bayes.distributions.classes import added as _added

__all__ = ["Composite", "Mixture", "ModeMatched"]
__all__.extend(single.__name__ for single in SINGLES.values())
globals().update({single.__name__: single for single in SINGLES.values()})
__getattr__ = _added
