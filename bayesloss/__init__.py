"""Bayesian modelling of heavy-tailed insurance claims.

Names are imported on first use, so that importing the package, or asking the command for help, is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesloss import distributions as distributions
    from bayesloss import plots as plots
    from bayesloss.analysis import analyze as analyze
    from bayesloss.analysis import analyze_segments as analyze_segments
    from bayesloss.analysis import fit as fit
    from bayesloss.analysis import search as search
    from bayesloss.bayes.posterior import Posterior as Posterior
    from bayesloss.bayes.priors import Priors as Priors
    from bayesloss.claims import Claims as Claims
    from bayesloss.claims import datasets as datasets
    from bayesloss.claims import read_claims as read_claims
    from bayesloss.errors import BayeslossWarning as BayeslossWarning
    from bayesloss.errors import InputError as InputError
    from bayesloss.fits import Fit as Fit
    from bayesloss.fitting.empirical import Empirical as Empirical
    from bayesloss.fitting.roots import roots as roots
    from bayesloss.ranking import Ranking as Ranking
    from bayesloss.severity.book import distribution as distribution
    from bayesloss.storage import load as load
    from bayesloss.study import Study as Study

# Each public name, and the module that holds it; None for a module of that name.
_HOMES = {
    "BayeslossWarning": "errors",
    "Claims": "claims",
    "Empirical": "fitting.empirical",
    "Fit": "fits",
    "InputError": "errors",
    "Posterior": "bayes.posterior",
    "Priors": "bayes.priors",
    "Ranking": "ranking",
    "Study": "study",
    "analyze": "analysis",
    "analyze_segments": "analysis",
    "datasets": "claims",
    "distribution": "severity.book",
    "distributions": None,
    "fit": "analysis",
    "load": "storage",
    "plots": None,
    "read_claims": "claims",
    "roots": "fitting.roots",
    "search": "analysis",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES[name]
    module = import_module(f"{__name__}.{home or name}")
    return getattr(module, name) if home else module


def __dir__() -> list[str]:
    return __all__
