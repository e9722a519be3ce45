"""The reserve for a period's claims."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.annual import Totals, Treaty, split
from bayesloss.aggregate.figures import Figures
from bayesloss.aggregate.layer import Layer, refuse_low_layers
from bayesloss.aggregate.losses import Losses, count_note
from bayesloss.aggregate.notes import note
from bayesloss.aggregate.section import ReserveSection
from bayesloss.aggregate.simulation import simulated
from bayesloss.aggregate.totals import Aim
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.frequency.forecast import Frequency


class Reserve(Figures):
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

    _section = ReserveSection
    frequency: Frequency

    def __init__(self, losses: Losses, layer: Layer, levels: ArrayLike | None) -> None:
        if losses.frequency.unreported is not None and layer.is_annual:
            raise InputError("Unreported claims belong to several years, so they take no aggregate terms.")
        if losses.policy_limit is not None and layer.retention >= (cap := losses.policy_limit):
            raise InputError(
                f"The retention must be below the policy limit of {cap:g}; got {layer.retention:g}."
            )
        refuse_low_layers([layer], losses.target.threshold)
        self._losses, self._treaty = losses, Treaty(layer, losses.cap)
        self.frequency = frequency = losses.frequency
        self.expected_claims = frequency.count.mean
        self.years, self.yearly_fit = frequency.years, frequency.fit
        severities = replace(losses.severities, notes=losses.inherited)
        scopes = tuple(severities.pools)
        super().__init__(severities, scopes, self._treaty.parts, levels, self._terms(), losses.assumed())

    def _terms(self) -> Iterator[Note]:
        layer = self._treaty.layer
        yield count_note(self.frequency)
        if layer.limit < np.inf:
            yield note("layer", limit=layer.limit, retention=layer.retention)
        elif len(self._treaty.parts) > 1:
            yield note("unlimited_layer", retention=layer.retention)
        for term in ("aggregate_deductible", "aggregate_limit"):
            if 0 < (value := getattr(layer, term)) < np.inf:
                yield note(term, value=value)
        yield from self._losses.terms()

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        count = self.frequency.known if stage == "plug_in" else self.frequency.count
        return split(self._treaty, self._losses.draws(scope, stage), count, aim)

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
        treaty, seed = self._treaty, self.severities.seed if seed is None else seed
        payments = [treaty.payment(part) for part in self.parts]
        found = simulated(self._losses.draws(scope), self.frequency.count, payments, periods, seed)
        totals = dict(zip(("claims", *treaty.parts), found, strict=True))
        if treaty.is_annual:
            totals["net"] += treaty.handed_back.on(totals["ceded"])
            totals["ceded"] = treaty.layer.cede(totals["ceded"])
        return pd.DataFrame(totals).rename_axis("period")
