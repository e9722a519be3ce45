"""Many fits to the same claims, ranked and weighted."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.api.face import Face, face, shown
from bayesloss.common.errors import InputError
from bayesloss.common.notes import texts
from bayesloss.experience.claims.core import Claims
from bayesloss.results.records import notes_on
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.coefficients import coefficients
from bayesloss.severity.averaging.ranking import RankingRecord, ranked
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.options import Options


class Ranking(Face[RankingRecord], Mapping[str, Fit]):
    """The fits by name, best first; those that may not enter an average come last. Made by ``search``."""

    scopes: tuple[str, ...] = shown(RankingRecord, "scopes")
    table: pd.DataFrame = shown(RankingRecord, "table")

    def __init__(self, claims: Claims, options: Options, optima: Sequence[Optimum]) -> None:
        self.__record__ = ranked(claims, options, optima)

    def __getitem__(self, name: str) -> Fit:
        fits = self.__record__.fits
        return face(Fit, fits[name if name in fits else catalogue.model(name).name])

    def __contains__(self, name: object) -> bool:
        try:
            return catalogue.model(str(name)).name in self.__record__.fits
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.__record__.fits)

    def __len__(self) -> int:
        return len(self.__record__.fits)

    @property
    def claims(self) -> Claims:
        """The claims that were fitted."""
        return self.__record__.claims

    @property
    def options(self) -> Options:
        """The choices that decided the results."""
        return self.__record__.options

    @property
    def best(self) -> Fit:
        """The best fit that may enter an average."""
        return face(Fit, self.__record__.best)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The rows of ``coefficients.csv``. It is empty without a formula, a pool or a trend."""
        return coefficients(self.__record__)

    @property
    def notes(self) -> tuple[str, ...]:
        """What should make a reader doubt the results."""
        return texts(notes_on(self.__record__))

    def weights(
        self, scope: str = "all", *, criterion: str | None = None, window: float | None = None
    ) -> pd.Series:
        """The AIC or BIC weights of the models in Occam's window.

        Parameters
        ----------
        scope
            ``all``, or a kind of model.
        criterion, window
            ``aic`` or ``bic``, and the width of the window. By default, the search's own.

        Returns
        -------
        Series
            By model, heaviest first.
        """
        return self.__record__.weights(scope, criterion, window)

    def risk(
        self, levels: ArrayLike | None = None, *, criterion: str | None = None, window: float | None = None
    ) -> pd.DataFrame:
        """The weighted mean of the models' maximum-likelihood VaR and TVaR. There is no interval.

        Parameters
        ----------
        levels, criterion, window
            By default, the search's own.

        Returns
        -------
        DataFrame
            ``scope``, ``measure``, ``level``, ``point``, and the number of ``models``.
        """
        return self.__record__.risk(levels, criterion, window)

    def window_sensitivity(
        self,
        windows: ArrayLike = (0, 2, 4, 6, 10, 15, 20),
        levels: ArrayLike | None = None,
        *,
        criterion: str | None = None,
    ) -> pd.DataFrame:
        """The averages of ``risk``, as Occam's window widens.

        Parameters
        ----------
        windows
            The widths.
        levels, criterion
            By default, the search's own.

        Returns
        -------
        DataFrame
            A row for each scope and width, and a column for each figure.
        """
        return self.__record__.window_sensitivity(windows, levels, criterion)

    def deviations(
        self, levels: ArrayLike | None = None, *, limits: ArrayLike = (), thresholds: ArrayLike = ()
    ) -> pd.DataFrame:
        """By how many percent each usable model's figures exceed the empirical ones.

        Parameters
        ----------
        levels
            Of VaR and TVaR. By default, the search's own.
        limits, thresholds
            Add the limited expected value at these limits, and the mean excess over these thresholds.

        Returns
        -------
        DataFrame
            A row for each model, and a column for each figure.
        """
        return self.__record__.deviations(levels, limits, thresholds)
