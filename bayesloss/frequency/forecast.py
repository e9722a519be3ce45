"""What a model of the number of claims is given, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.thinning import Thinning

_MOST_CLAIMS = 1e9


class CountOptions(NamedTuple):
    """The arguments of ``Study.reserve`` that decide the number of claims."""

    claims: float | None = None
    frequency: float | None = None
    dispersion: float | None = None
    exposure: float = 1.0
    observed: Sequence[object] | None = None
    exposures: object = None
    frequency_trend: bool = False
    unreported: bool = False

    def check(self) -> None:
        exposure, is_given = number(self.exposure, "exposure"), (self.claims, self.frequency) != (None, None)
        if self.claims is not None and (self.frequency is not None or exposure != 1):
            raise InputError(
                "A known number of claims takes no frequency or exposure; give one or the other."
            )
        if self.dispersion is not None and self.frequency is None:
            raise InputError("A dispersion describes a given frequency; give the frequency too.")
        if self.unreported and (exposure != 1 or is_given):
            raise InputError(
                "Unreported claims have already happened, so they take no exposure, frequency or known "
                "number."
            )


class Evidence(NamedTuple):
    """The record, what is valued, and the sizes of claims, which say how many a threshold hid."""

    seen: Experience
    target: Target
    severities: Severities


@dataclass(frozen=True, eq=False)
class Frequency:
    """``known`` is the count with its parameters taken as known.

    One that rests on the record has ``rates``: equally likely rows of a mean and a contagion. ``scaling``
    gives what multiplies it under each draw of some models, and ``doubt`` the variance of that. ``volumes``
    are the sizes of the record's years beside the period that is valued.

    A fitted one has the counts of the ``years``, and the same with their ``fit``.
    """

    count: Count
    known: Count
    rates: np.ndarray | None = None
    years: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()
    fit: pd.DataFrame | None = None
    scaling: Callable[[Sequence[Thinning]], Floats] | None = None
    doubt: float = 0.0
    volumes: Floats | None = None
    paid: float | None = None  # The share that is no zero, if it was raised from a count of paid claims.

    def __post_init__(self) -> None:
        if self.count.mean > _MOST_CLAIMS:
            raise InputError(f"Expected at most {_MOST_CLAIMS:,.0f} claims; got {self.count.mean:g}.")

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.count.variance + self.doubt * self.count.mean**2))

    @property
    def counted(self) -> float:
        """The expected number of claims like those that the years count."""
        return self.count.mean * (self.paid or 1.0)

    @property
    def unreported(self) -> Floats | None:
        """Each year's expected number, if these are the claims that are yet to be reported."""
        if self.fit is None or "unreported" not in self.fit:
            return None
        return self.fit["unreported"].to_numpy()

    def times(self, factor: float) -> "Frequency":
        rates = None if self.rates is None else self.rates * [factor, 1]
        return replace(self, count=self.count.times(factor), known=self.known.times(factor), rates=rates)


class CountModel(ABC):
    """A way to the number of claims. Each is a row of ``COUNT_MODELS``."""

    @abstractmethod
    def applies(self, options: CountOptions) -> bool:
        """Whether the options call for this model."""

    @abstractmethod
    def forecast(self, evidence: Evidence, options: CountOptions) -> Frequency: ...

    @abstractmethod
    def check(self, seen: Experience, options: CountOptions) -> None:
        """Refuse what can be known to fail before any size of claim is fitted."""
