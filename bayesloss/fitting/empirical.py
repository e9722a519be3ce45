"""Risk figures read straight off the claims."""

import numpy as np

from bayesloss.claims import Claims


class Empirical:
    """Figures that need complete claims are NaN under censoring or differing deductibles."""

    def __init__(self, claims: Claims) -> None:
        order = np.argsort(claims.amount)
        self._amounts, self._counts = claims.amount[order], claims.count[order]
        self._is_complete = not (claims.is_censored.any() or np.ptp(claims.deductible))

    def value_at_risk(self, level: float) -> float:
        """The linearly interpolated quantile."""
        below = np.cumsum(self._counts)
        position = level * (below[-1] - 1)
        low, high = self._amounts[
            np.searchsorted(below, [np.floor(position), np.ceil(position)], side="right")
        ]
        return float(low + (high - low) * (position % 1)) if self._is_complete else np.nan

    def tvar(self, level: float) -> float:
        above = self._amounts > self.value_at_risk(level)
        return float(np.average(self._amounts[above], weights=self._counts[above])) if above.any() else np.nan
