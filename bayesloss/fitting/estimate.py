"""A maximum-likelihood fit, in the book's parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.fitting.data import prepare
from bayesloss.fitting.optimum import Optimum
from bayesloss.severity.distribution import Distribution
from bayesloss.severity.risk import check_levels, quiet

_STEP = 1e-5


def check_interval(interval: float) -> float:
    if not 0 < interval < 1:
        raise InputError(
            f"An interval's probability must lie strictly between 0 and 1, such as 0.9; got {interval:g}."
        )
    return interval


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    claims: Claims
    _optimum: Optimum

    @property
    def model(self) -> str:
        return self._optimum.model.name

    @property
    def kind(self) -> str:
        return self._optimum.model.kind

    @property
    def k(self) -> int:
        """The number of free parameters."""
        return self._optimum.model.k

    @property
    def n(self) -> int:
        return self.claims.n

    @property
    def nll(self) -> float:
        """The negative log likelihood of all the claims."""
        return self._optimum.nll

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self.k

    @property
    def bic(self) -> float:
        return 2 * self.nll + self.k * float(np.log(self.n))

    @property
    def status(self) -> str:
        """``ok``, ``limit``, ``collapsed``, ``degenerate`` or ``failed``.

        ``reason`` says why it is not ``ok``, and names any higher spike that was passed over.
        """
        return self._optimum.status

    @property
    def reason(self) -> str:
        return self._optimum.reason

    @cached_property
    def distribution(self) -> Distribution:
        """Of the claims above the smallest deductible."""
        if self.status == "failed":
            raise InputError(f"{self.model} could not be fitted: {self.reason}.")
        return prepare(self.claims).distribution(self._optimum.model, self._optimum.x)

    @property
    def parameters(self) -> list[dict[str, float]]:
        """The book's parameters: a dictionary for each family."""
        return [{name: float(value) for name, value in side.items()} for side in self.distribution.parameters]

    @cached_property
    def _around(self) -> Distribution:
        steps = _STEP * np.eye(self.k)
        return prepare(self.claims).distribution(
            self._optimum.model, self._optimum.x + np.array([steps, -steps])
        )

    @quiet
    def _error(self, around: Any) -> float:
        """The delta method, from a quantity's values under the distributions in ``_around``."""
        up, down = np.broadcast_to(around, (2, self.k))
        gradient = (up - down) / (2 * _STEP)
        return float(np.sqrt(gradient @ self._optimum.covariance @ gradient))

    @property
    def standard_errors(self) -> dict[str, float]:
        """By the delta method.

        They are NaN unless the status is ``ok``: elsewhere the method does not hold.
        """
        around = self._around.quantities()
        return {name: self._error(around.get(name, np.nan)) for name in self.distribution.quantities()}

    def summary(self) -> pd.DataFrame:
        """The parameters, threshold, share and tail index with their standard errors, then the criteria."""
        criteria = {"nll": self.nll, "aic": self.aic, "bic": self.bic}
        estimates = pd.Series(self.distribution.quantities() | criteria, dtype=float)
        return pd.DataFrame(
            {"estimate": estimates, "std_error": pd.Series(self.standard_errors).reindex(estimates.index)}
        )

    @quiet
    def risk(self, levels: Any = (0.95, 0.99), interval: float = 0.9) -> pd.DataFrame:
        """VaR and TVaR, with delta-method intervals on the log scale.

        They ignore that the model may be wrong.
        """
        reach, rows = ndtri(0.5 + check_interval(interval) / 2), []
        for measure, method in MEASURES.items():
            for level in check_levels(levels).ravel():
                value = float(method(self.distribution, level))
                factor = np.exp(reach * self._error(np.log(method(self._around, level))))
                rows.append((measure, level, value, value / factor, value * factor))
        return pd.DataFrame(rows, columns=["measure", "level", "estimate", "lower", "upper"])


MEASURES = {"var": Distribution.value_at_risk, "tvar": Distribution.tvar}
