"""The totals that users hold: of a period's claims, and of the further payments on open ones."""

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.figures import Figures
from bayesloss.aggregate.reserve import Reserved
from bayesloss.aggregate.warnings import notes_of
from bayesloss.api.face import Counted
from bayesloss.common.notes import texts
from bayesloss.common.text import amount
from bayesloss.reserving.open_claims import Unsettled
from bayesloss.severity.averaging.severities import Basis


class _Total:
    def __init__(self, record: Figures) -> None:
        self.__record__ = record
        self.scopes, self.parts, self.levels = record.scopes, record.parts, record.levels

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``reserve.csv``: each scope's and part's mean, VaR and TVaR, then the best estimates.

        Returns
        -------
        pandas.DataFrame
            ``value`` with its ``numerical_error``; ``plug_in``, the figure of the scope's best fit alone; and
            ``unconverged_weight``, the weight of the models whose chains did not converge. The
            ``best_estimate`` is the posterior median of the expected total, between ``lower`` and ``upper``.
            A figure that cannot be had is NaN, and ``notes`` says why.
        """
        return self.__record__.table.copy()

    def survival(self, scope: str = "all", part: str = "gross") -> pd.DataFrame:
        """The probability that the total exceeds each amount.

        Parameters
        ----------
        scope : str
            One of ``scopes``.
        part : str
            One of ``parts``.

        Returns
        -------
        pandas.DataFrame
            ``amount``, from zero to beyond the highest VaR, and ``probability``.
        """
        return self.__record__.survival(scope, part)

    def margins(self, scope: str | None = None) -> pd.DataFrame:
        """Each VaR's and TVaR's margin over the mean, and its three sources.

        Parameters
        ----------
        scope : str, optional
            One of ``scopes``. The default is each of them.

        Returns
        -------
        pandas.DataFrame
            The rows of ``margins.csv``. ``process`` is the margin of the best fit, ``parameter`` what that
            model's posterior adds, and ``model`` what averaging over models adds, which may be negative.
            Where the mean is infinite, the ``base`` is the median of the total.
        """
        return self.__record__.margins(scope)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what should make a reader doubt the figures.

        Returns
        -------
        tuple of str
            The study's own doubts come last. A blank margin is explained once ``margins`` has been called.
        """
        return texts(notes_of(self.__record__))

    def __repr__(self) -> str:
        record, amounts = self.__record__, ("value", "lower", "upper", "numerical_error", "plug_in")
        rows = record.table.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
        shown = [s for s in self.scopes if not record.repeats(s)]
        rows = pd.concat(rows[(rows["scope"] == s) & (rows["part"] == p)] for s in shown for p in self.parts)
        styles = {"level": "{:g}".format} | dict.fromkeys(amounts, amount)
        table = rows[["scope", "part", "measure", *styles]].to_string(
            index=False, formatters=styles, na_rep=""
        )
        return "\n".join([", ".join(texts(record.terms)), table, *self.notes])


class Reserve(_Total, Counted):
    """The total of a period's claims, with process, parameter and model uncertainty.

    Made by ``Study.reserve``. Each figure is computed when it is first needed.

    Attributes
    ----------
    scopes : tuple of str
        The study's scopes.
    parts : tuple of str
        ``gross``, and with a layer or annual terms ``ceded`` and ``net``.
    levels : tuple of float
        Of VaR and TVaR.
    expected_claims : float
        The mean number of claims.
    years : pandas.DataFrame or None
        Each year's ``claims`` and the share of it that was ``observed``, if the frequency was fitted. Where
        they apply, also its ``exposure``, the share ``reported``, the share ``seen`` above its
        threshold, and the claims ``unreported``.
    yearly_fit : pandas.DataFrame or None
        The same with the ``fitted`` number, and the range from ``lower`` to ``upper`` for a year's count.

    Examples
    --------
    >>> import numpy as np, bayesloss as bl
    >>> study = bl.analyze(np.random.default_rng(0).lognormal(7, 1, 300), "lognormal", draws=200, jobs=1)
    >>> reserve = study.reserve(frequency=20, limit=5000, retention=5000)
    >>> reserve.parts
    ('gross', 'ceded', 'net')
    >>> means = reserve.table.query("scope == 'all' and measure == 'mean'")["value"]
    >>> round(float(means.iloc[0]), -4)
    40000.0
    """

    def __init__(self, reserved: Reserved, levels: ArrayLike | None) -> None:
        self._reserved = reserved
        Counted.__init__(self, reserved.losses.frequency)
        super().__init__(reserved.figures(levels))

    def simulate(self, periods: int, scope: str = "all", seed: int | None = None) -> pd.DataFrame:
        """Simulated periods, each from one posterior draw, for use in other models.

        With a heavy tail their sample means and quantiles converge slowly.

        Parameters
        ----------
        periods : int
            How many.
        scope : str
            One of ``scopes``.
        seed : int, optional
            The default is the study's.

        Returns
        -------
        pandas.DataFrame
            For each period, the number of ``claims`` and each part's total.
        """
        return self._reserved.simulate(periods, scope, seed)


class OpenClaims(_Total):
    """The sum of the further payments on claims that are known only to exceed what has been paid.

    Made by ``Study.open_claims``. ``table`` describes the sum, and ``claims`` each claim.

    Attributes
    ----------
    scopes, parts : tuple of str
        The one scope that was asked for, and ``gross``.
    levels : tuple of float
        Of VaR and TVaR.

    Examples
    --------
    >>> import numpy as np, bayesloss as bl
    >>> study = bl.analyze(np.random.default_rng(0).lognormal(7, 1, 300), "lognormal", draws=200, jobs=1)
    >>> study.open_claims(paid=[2000, 9000], limit=10_000).claims["estimate"].round(-3).tolist()
    [2000.0, 1000.0]
    """

    def __init__(
        self,
        basis: Basis,
        paid: ArrayLike | None,
        limit: ArrayLike | None,
        scope: str,
        levels: ArrayLike | None,
        interval: float,
    ) -> None:
        self._open, self._interval = Unsettled(basis, paid, limit, scope), interval
        super().__init__(self._open.figures(levels))

    @property
    def claims(self) -> pd.DataFrame:
        """The expected further payment on one claim of each row.

        Returns
        -------
        pandas.DataFrame
            The row's ``paid``, ``limit`` and ``count``; the posterior's ``estimate``, ``lower``, ``upper``
            and ``p_infinite``; and its mean, ``predictive``.
        """
        return self._open.each(self._interval)
