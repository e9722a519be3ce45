"""Bayesian modelling of heavy-tailed insurance claims.

Names are imported on first use, so that importing the package, or asking the command for help, is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayesloss.common import caches as _caches

if TYPE_CHECKING:
    from bayesloss import distributions as distributions
    from bayesloss import plots as plots
    from bayesloss.api.analysis import analyze as analyze
    from bayesloss.api.analysis import analyze_segments as analyze_segments
    from bayesloss.api.analysis import fit as fit
    from bayesloss.api.analysis import search as search
    from bayesloss.api.backtests import backtest as backtest
    from bayesloss.api.fits import Fit as Fit
    from bayesloss.api.fits import Posterior as Posterior
    from bayesloss.api.prices import price as price
    from bayesloss.api.ranking import Ranking as Ranking
    from bayesloss.api.study import Study as Study
    from bayesloss.api.study import load as load
    from bayesloss.claims import Claims as Claims
    from bayesloss.claims import datasets as datasets
    from bayesloss.claims import read_claims as read_claims
    from bayesloss.common.errors import BayeslossWarning as BayeslossWarning
    from bayesloss.common.errors import InputError as InputError
    from bayesloss.common.priors import Priors as Priors
    from bayesloss.fitting.empirical import Empirical as Empirical
    from bayesloss.fitting.roots import roots as roots
    from bayesloss.severity.added import add_family as add_family
    from bayesloss.severity.book import distribution as distribution

# Each public name, and the module that holds it; None for a module of that name.
_HOMES = {
    "BayeslossWarning": "common.errors",
    "Claims": "claims",
    "Empirical": "fitting.empirical",
    "Fit": "api.fits",
    "InputError": "common.errors",
    "Posterior": "api.fits",
    "Priors": "common.priors",
    "Ranking": "api.ranking",
    "Study": "api.study",
    "add_family": "severity.added",
    "analyze": "api.analysis",
    "analyze_segments": "api.analysis",
    "backtest": "api.backtests",
    "datasets": "claims",
    "distribution": "severity.book",
    "distributions": None,
    "fit": "api.analysis",
    "load": "api.study",
    "plots": None,
    "price": "api.prices",
    "read_claims": "claims",
    "roots": "fitting.roots",
    "search": "api.analysis",
}
__all__ = list(_HOMES)
_caches.redirect_libraries()


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES[name]
    module = import_module(f"{__name__}.{home or name}")
    return getattr(module, name) if home else module


def __dir__() -> list[str]:
    return __all__
