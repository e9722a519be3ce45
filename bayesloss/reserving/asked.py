"""How a number of claims is asked for, and the record of the answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.reserving.counts import Cohort, Count
from bayesloss.reserving.draws import Draws

_MOST_CLAIMS = 1e9


class Asked(NamedTuple):
    """The arguments of ``Study.reserve`` that decide the number of claims."""

    claims: float | None = None
    frequency: float | None = None
    dispersion: float | None = None
    exposure: float = 1.0
    observed: Sequence[object] | None = None
    exposures: object = None
    frequency_trend: bool = False
    unreported: bool = False


@dataclass(frozen=True, eq=False)
class Frequency:
    """``known`` is the count with its parameters taken as known.

    A fitted frequency has the counts of the ``years``, the same with their ``fit``, and ``rates``: equally
    likely rows of a mean and a contagion.
    ``scaling`` gives what multiplies it under each draw of the severity, and ``doubt`` the variance of that.
    Unreported claims come in ``cohorts``.
    """

    count: Count
    known: Count
    rates: np.ndarray | None = None
    years: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()
    fit: pd.DataFrame | None = None
    scaling: Callable[[Draws], Floats] | None = None
    doubt: float = 0.0
    cohorts: tuple[Cohort, ...] = ()

    def __post_init__(self) -> None:
        if self.count.mean > _MOST_CLAIMS:
            raise InputError(f"Expected at most {_MOST_CLAIMS:,.0f} claims; got {self.count.mean:g}.")

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.count.variance + self.doubt * self.count.mean**2))

    def scaled(self, draws: Draws) -> Draws:
        return replace(draws, scales=self.scaling(draws)) if self.scaling else draws
