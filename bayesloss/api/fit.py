"""The fit that users hold: an estimate that can also be sampled, tested and handed to PyMC."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesloss.bayes.inference import sample_all
from bayesloss.bayes.modes import peaks
from bayesloss.bayes.posterior import Posterior
from bayesloss.bayes.priors import Priors, on_coordinates, prior_draws
from bayesloss.common.errors import BayeslossWarning, InputError
from bayesloss.common.options import resolve
from bayesloss.common.workers import Workers
from bayesloss.fitting.bootstrap import bootstrap as by_bootstrap
from bayesloss.fitting.data import prepare
from bayesloss.fitting.estimate import Estimate
from bayesloss.fitting.goodness import statistics
from bayesloss.fitting.vuong import Vuong, vuong
from bayesloss.severity.distribution import Distribution

if TYPE_CHECKING:
    import pymc as pm


class Fit(Estimate):
    """One model's maximum-likelihood fit."""

    def goodness(self, bootstrap: int = 0, *, seed: int = 0, jobs: int | None = None) -> pd.DataFrame:
        """The rows ``ks``, ``cvm``, ``ad`` and ``chi2``, with ``statistic``, ``p_asymptotic`` and ``note``.

        The asymptotic p-values take the parameters as known, and so flatter the fit. ``bootstrap`` adds
        ``p_bootstrap``, which does not: it simulates that many sets of claims, and refits each.
        A figure that is undefined for these claims is NaN, and the note says why.
        """
        results = statistics(self.distribution, self.claims)
        columns = ["statistic", "p_asymptotic", "note"]
        table = pd.DataFrame(results.values(), pd.Index(results, name="test"), columns)
        if bootstrap:
            simulated = by_bootstrap(self.distribution, self.claims, bootstrap, seed, Workers(jobs))
            table.insert(2, "p_bootstrap", [simulated[test].p for test in results])
            notes = ((results[test].note, simulated[test].note) for test in results)
            table["note"] = ["; ".join(filter(None, both)) for both in notes]
        return table

    def vuong(self, other: "Fit", correction: str | None = None) -> Vuong:
        """Vuong's test against another fit to the same claims. A positive statistic favours this one.

        ``correction`` charges for the parameters, as ``aic`` or ``bic`` does.
        """
        return vuong(self, other, correction)

    def _no_posterior(self) -> InputError:
        cause = self.reason if self.status == "failed" else "every optimum is a spike on a few claims"
        return InputError(f"{self.model} has no posterior to give: {cause}.")

    def sample(
        self, *, priors: Priors | None = None, draws: int = 1000, seed: int = 0, levels: Any = None
    ) -> Posterior:
        """The posterior by NUTS: four chains of ``draws`` each, at every optimum that holds mass."""
        options = resolve(self.model, None, priors=priors, draws=draws, seed=seed, levels=levels)
        if self.status == "failed":
            raise self._no_posterior()
        found, failures = sample_all(
            [self], [draws], options.priors, seed, options.levels, Workers(1, progress=False)
        )
        if failures:
            raise InputError(f"{self.model} has no posterior to give: {failures[self.model].reason}.")
        if not found[self.model].converged:
            message = f"The chains of {self.model} did not converge, so its intervals cannot be trusted."
            warnings.warn(message, BayeslossWarning, stacklevel=2)
        return found[self.model]

    def _peak(self, priors: Priors | None) -> np.ndarray:
        data = prepare(self.claims)
        prior = on_coordinates(priors or Priors(), self._optimum.model, data)
        if self.status == "failed" or not len(xs := peaks(self._optimum, data, prior)[1]):
            raise self._no_posterior()
        return xs[0]

    def map(self, priors: Priors | None = None) -> Distribution:
        """The distribution at the highest point of the posterior, in the coordinates that are sampled."""
        return prepare(self.claims).distribution(self._optimum.model, self._peak(priors))

    def prior_predictive(
        self, priors: Priors | None = None, *, draws: int = 2000, seed: int = 0
    ) -> Distribution:
        """A vector of distributions drawn from the prior. Only the claims' median and deductible enter."""
        data, model = prepare(self.claims), self._optimum.model
        prior = on_coordinates(priors or Priors(), model, data)
        return data.distribution(
            model, prior_draws(prior, data.coordinates(model), draws, np.random.default_rng(seed))
        )

    def pymc_model(self, priors: Priors | None = None) -> "pm.Model":
        """The model that ``sample`` samples, starting at its highest point."""
        from bayesloss.bayes.model import pymc_model

        return pymc_model(self.claims, self._optimum.model, priors or Priors(), self._peak(priors))

    def _title(self) -> str:
        title = f"{self.model} fitted to {self.n:,} claims: {self.status}"
        return f"{title} ({self.reason})" if self.reason else title

    def _repr_html_(self) -> str:
        from bayesloss.output.notebook import display

        return display(self)

    def __repr__(self) -> str:
        if self.status == "failed":
            return self._title()
        return f"{self._title()}\n{self.summary().to_string(float_format='{:.7g}'.format, na_rep='')}"
