"""Bayesian modelling of heavy-tailed insurance claims.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that importing the package,
or asking the command for help, is quick.
"""

from importlib import metadata as _metadata

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__version__ = _metadata.version(__name__)
