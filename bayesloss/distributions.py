"""PyMC distributions for users' own models.

Each family has a class named after it (``Burr``, ``InverseWeibull``, ``Lognormal`` and so on), and
``Composite``, ``ModeMatched`` and ``Mixture`` join two of them. All take a ``deductible`` and a ``limit``.
"""

from bayesloss.bayes.distributions.classes import SINGLES, Composite, Mixture, ModeMatched

__all__ = ["Composite", "Mixture", "ModeMatched"]
__all__.extend(single.__name__ for single in SINGLES.values())
globals().update({single.__name__: single for single in SINGLES.values()})
