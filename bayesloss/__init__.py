"""Bayesian modelling of heavy-tailed insurance claims.

Names are imported on first use, so that importing the package, or asking the command for help, is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesloss import distributions as distributions
    from bayesloss import plots as plots
    from bayesloss.aggregate.reserve import Reserve as Reserve
    from bayesloss.analysis import analyze as analyze
    from bayesloss.analysis import fit as fit
    from bayesloss.analysis import search as search
    from bayesloss.backtests.result import Backtest as Backtest
    from bayesloss.backtests.run import backtest as backtest
    from bayesloss.common.errors import BayeslossWarning as BayeslossWarning
    from bayesloss.common.errors import InputError as InputError
    from bayesloss.experience.claims.core import Claims as Claims
    from bayesloss.pricing.price import Price as Price
    from bayesloss.pricing.sources import price as price
    from bayesloss.reading import datasets as datasets
    from bayesloss.reading.claims import read_claims as read_claims
    from bayesloss.reserving.open_claims import OpenClaims as OpenClaims
    from bayesloss.segments import analyze_segments as analyze_segments
    from bayesloss.severity import roots as roots
    from bayesloss.severity.averaging.ranking import Ranking as Ranking
    from bayesloss.severity.distribution.average import Average as Average
    from bayesloss.severity.distribution.core import Distribution as Distribution
    from bayesloss.severity.distribution.factory import distribution as distribution
    from bayesloss.severity.families.added import add_family as add_family
    from bayesloss.severity.fit import Fit as Fit
    from bayesloss.severity.fit import Posterior as Posterior
    from bayesloss.severity.fitting.empirical import Empirical as Empirical
    from bayesloss.severity.priors import Priors as Priors
    from bayesloss.study import Study as Study
    from bayesloss.study import load as load

# Each public name, and the module that holds it, or that it is.
_HOMES = {
    "Average": "severity.distribution.average",
    "Backtest": "backtests.result",
    "BayeslossWarning": "common.errors",
    "Claims": "experience.claims.core",
    "Distribution": "severity.distribution.core",
    "Empirical": "severity.fitting.empirical",
    "Fit": "severity.fit",
    "InputError": "common.errors",
    "OpenClaims": "reserving.open_claims",
    "Posterior": "severity.fit",
    "Price": "pricing.price",
    "Priors": "severity.priors",
    "Ranking": "severity.averaging.ranking",
    "Reserve": "aggregate.reserve",
    "Study": "study",
    "add_family": "severity.families.added",
    "analyze": "analysis",
    "analyze_segments": "segments",
    "backtest": "backtests.run",
    "datasets": "reading.datasets",
    "distribution": "severity.distribution.factory",
    "distributions": "distributions",
    "fit": "analysis",
    "load": "study",
    "plots": "plots",
    "price": "pricing.sources",
    "read_claims": "reading.claims",
    "roots": "severity.roots",
    "search": "analysis",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name]}")
    return module if name in ("datasets", "distributions", "plots") else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
