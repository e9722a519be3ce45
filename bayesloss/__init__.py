"""Bayesian modelling of heavy-tailed insurance claims.

Names are imported on first use, so that importing the package, or asking the command for help, is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayesloss.common import caches as _caches

if TYPE_CHECKING:
    from bayesloss import distributions as distributions
    from bayesloss import plots as plots
    from bayesloss.analysis import analyze as analyze
    from bayesloss.analysis import analyze_segments as analyze_segments
    from bayesloss.analysis import fit as fit
    from bayesloss.analysis import search as search
    from bayesloss.api.prices import price as price
    from bayesloss.api.ranking import Ranking as Ranking
    from bayesloss.backtests.run import backtest as backtest
    from bayesloss.common.errors import BayeslossWarning as BayeslossWarning
    from bayesloss.common.errors import InputError as InputError
    from bayesloss.experience.claims.core import Claims as Claims
    from bayesloss.reading import datasets as datasets
    from bayesloss.reading.claims import read_claims as read_claims
    from bayesloss.severity.distribution.factory import distribution as distribution
    from bayesloss.severity.families.added import add_family as add_family
    from bayesloss.severity.fit import Fit as Fit
    from bayesloss.severity.fit import Posterior as Posterior
    from bayesloss.severity.fitting.empirical import Empirical as Empirical
    from bayesloss.severity.priors import Priors as Priors
    from bayesloss.severity.roots import roots as roots
    from bayesloss.study import Study as Study
    from bayesloss.study import load as load

# Each public name, and the module that holds it, or that it is.
_HOMES = {
    "BayeslossWarning": "common.errors",
    "Claims": "experience.claims.core",
    "Empirical": "severity.fitting.empirical",
    "Fit": "severity.fit",
    "InputError": "common.errors",
    "Posterior": "severity.fit",
    "Priors": "severity.priors",
    "Ranking": "api.ranking",
    "Study": "study",
    "add_family": "severity.families.added",
    "analyze": "analysis",
    "analyze_segments": "analysis",
    "backtest": "backtests.run",
    "datasets": "reading.datasets",
    "distribution": "severity.distribution.factory",
    "distributions": "distributions",
    "fit": "analysis",
    "load": "study",
    "plots": "plots",
    "price": "api.prices",
    "read_claims": "reading.claims",
    "roots": "severity.roots",
    "search": "analysis",
}
__all__ = list(_HOMES)
_caches.redirect_libraries()


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name]}")
    return module if name in ("datasets", "distributions", "plots") else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
