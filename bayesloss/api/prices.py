"""The prices of a reinsurance programme, as users hold them."""

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.api.face import Counted
from bayesloss.common.checks import one_of
from bayesloss.common.notes import texts
from bayesloss.common.text import amount
from bayesloss.frequency.forecast import Asked
from bayesloss.pricing.price import Priced
from bayesloss.pricing.programme import read_programme
from bayesloss.pricing.sources import from_distribution, from_fit
from bayesloss.results.totalled import by_layer
from bayesloss.severity.estimate import Estimate


class Price(Counted):
    """A programme of layers with its prices. It is made by ``Study.price`` or ``price``.

    Attributes
    ----------
    expected_claims, years, yearly_fit
        As on a reserve.
    """

    def __init__(self, record: Priced) -> None:
        self.__record__ = record
        super().__init__(record.frequency)

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``price.csv``: each ``layer`` and ``measure``.

        Price with ``predictive``, which has a ``numerical_error``. ``estimate``, ``lower`` and ``upper`` are
        the posterior median and interval. The burning cost has the number of ``claims`` that it rests on.
        """
        return self.__record__.table.copy()

    @property
    def burning_cost(self) -> pd.DataFrame:
        """The rows of ``burning_cost.csv``: what each layer would have paid in each year.

        Empty without dates.
        """
        return self.__record__.burning_cost.copy()

    @property
    def totals(self) -> pd.DataFrame:
        """The rows of ``cedant.csv``: the year's total ``gross``, ``ceded`` and ``net`` of all the layers."""
        return self.__record__.totals.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what should make a reader doubt the prices."""
        return texts(self.__record__.notes)

    def survival(self, part: str = "net") -> pd.DataFrame:
        """The probability that the year's total exceeds each amount.

        Parameters
        ----------
        part
            ``gross``, ``ceded`` or ``net``.

        Returns
        -------
        DataFrame
            ``amount`` and ``probability``.
        """
        return self.__record__.survival(one_of(part, "part", ("gross", "ceded", "net")))

    def simulate(self, periods: int, seed: int | None = None) -> pd.DataFrame:
        """Years, simulated claim by claim, each from one posterior draw.

        Parameters
        ----------
        periods, seed
            How many, and which. The default seed is the study's.

        Returns
        -------
        DataFrame
            The number of ``claims``, each part's total, and each layer's recoveries.
        """
        return self.__record__.simulate(periods, seed)

    def __repr__(self) -> str:
        record = self.__record__
        table = by_layer(record.table).dropna(axis=1, how="all").set_index("layer").T
        table = table.rename({"lower": "premium_lower", "upper": "premium_upper"}).rename_axis(
            index=None, columns=None
        )
        return "\n".join([", ".join(texts(record.terms)), table.to_string(float_format=amount), *self.notes])


def price(
    distribution: object,
    programme: object,
    *,
    claims: int | None = None,
    frequency: float | None = None,
    dispersion: float | None = None,
    exposure: float = 1.0,
    above: float = 0.0,
    inflation: float = 1.0,
    policy_limit: float | None = None,
    levels: ArrayLike | None = None,
) -> Price:
    """Price a programme of layers from a given distribution. ``Study.price`` adds the doubt about that.

    Parameters
    ----------
    distribution
        Of one claim: a distribution or a fit, or a vector or an average of posterior draws. A fit has
        the limits of its claims, and is net if they were.
    programme
        The path of a TOML file of ``[[layer]]`` tables, or a dictionary of the same shape.
    claims, frequency, dispersion, exposure, above, inflation, policy_limit, levels
        As for ``Study.reserve``.

    Returns
    -------
    Price

    Examples
    --------
    >>> import bayesloss as bl
    >>> programme = {"layer": [{"limit": 100, "retention": 0, "reinstatements": [1.0]}]}
    >>> table = bl.price(bl.distribution("pareto", (1.2, 100)), programme, frequency=0.5).table
    >>> table.set_index("measure")["predictive"][["expected_loss", "premium"]].round(2).tolist()
    [31.94, 24.98]
    """
    terms = read_programme(programme), Asked(claims, frequency, dispersion, exposure), above, inflation
    if isinstance(fit := getattr(distribution, "__record__", None), Estimate):
        return Price(from_fit(fit, *terms, policy_limit, levels))
    return Price(from_distribution(distribution, *terms, policy_limit, levels))
