"""What kind of optimum a fit has found. Everything is judged on the claims that were observed.

Widths are in spreads: standard deviations of the log claims.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels.table import LOG_LARGEST_SHAPE
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.families.pieces import Piece, Pieces
from bayesloss.severity.fitting.data import Data

USABLE = ("ok", "limit")  # The statuses that may enter an average.

_HALF_A_CLAIM = 0.5  # A part that accounts for less governs none.
_TOUCHING = 1e-4  # An edge or a threshold this near a claim, in y, lies on it.
_FEW_AMOUNTS = 5  # A spike has half of its claims on this many amounts,
_NARROW = 0.15  # and its quartiles this close.
CLIFF = 2.0  # A cliff is this fall of the log density,
_LEAST_STEP, _MOST_STEP = 0.004, 0.4  # within a width between these,
_NOTICEABLE = 0.05  # in a part that has at least this share of the tied claims.
_HEAP, _LARGE_HEAP = 0.01, 0.03  # Shares of all claims: a heap can hold a cliff, and a large one a corner.
_CORNER = 0.5  # A corner is this change of slope, for each spread, within the least step.
_NO_GAIN = 0.01  # In NLL.
_AT_BOUND = 0.1 * LOG_LARGEST_SHAPE  # A coordinate this near its bound has run off.
_NEAR_BOUND = LOG_LARGEST_SHAPE / 3  # One this near is running off, if its standard error is above 1.
_REMOTE = 200.0  # A log scale this far from the claims is about to overflow.
FLAT = 1e-3  # A curvature below this is a standard error above 30 in a log shape.


class Verdict(NamedTuple):
    status: str
    reason: str = ""


@np.errstate(all="ignore")
def on_cliffs(
    parts: Sequence[Piece | Pieces], rows: np.ndarray, data: Data, cliff: float = CLIFF
) -> np.ndarray:
    """Whether any of these parts of a density stands on a cliff at each of these tied rows.

    A cliff is a fall within the width that those claims would fill if they were not tied. The rows are the
    last axis, against which the parts broadcast.
    """
    y, step = data.middles[rows], data.spread * np.clip(2 * data.heaped[rows], _LEAST_STEP, _MOST_STEP)
    around = y + np.multiply.outer([0, -1, 1], step)
    at, below, above = np.swapaxes([part.log_density(around) for part in parts], 0, 1)
    fall = np.maximum(np.where(y - step > data.floor, at - below, 0.0), at - above)
    return np.any((fall > cliff) & (at - np.logaddexp.reduce(at) > np.log(_NOTICEABLE)), axis=0)


@np.errstate(all="ignore")
def piling(pieces: Pieces, data: Data) -> Floats:
    """The largest fall of a component's log survival within a spike's width above the deductible."""
    end = data.floor + _NARROW * data.spread
    falls = [piece.log_probability(data.floor) - piece.log_probability(end) for piece in pieces]
    return np.max(np.array(falls), axis=0)


def _shares(each: Iterable[Numbers]) -> Floats:
    logs = np.array(list(each))
    return np.nan_to_num(np.exp(logs - np.logaddexp.reduce(logs)))


class _Checks:
    """The flaws that a construction can name in its ``checks``. Each method yields those that it finds."""

    def __init__(self, model: Model, pieces: Pieces, data: Data) -> None:
        self.model, self.pieces, self.data = model, pieces, data

    def _degenerate(self, fault: str, y: float) -> Verdict:
        return Verdict("degenerate", f"{fault} {np.exp(y) * self.data.unit:.6g}")

    @cached_property
    def _governed(self) -> dict[str, Floats]:
        """For each part and each uncensored row, the number of the row's claims that it accounts for."""
        lower, upper, counts = self.data.known
        if self.model.is_spliced:  # An amount lies in one window alone.
            shares = np.array([(piece.start < upper) & (upper <= piece.end) for piece in self.pieces], float)
        else:
            shares = _shares(piece.log_density(upper) for piece in self.pieces)
        if (wide := upper > lower).any():
            shares[:, wide] = _shares(each.log_probability(lower[wide], upper[wide]) for each in self.pieces)
        claims = counts * shares
        for piece, own in zip(self.pieces, claims, strict=True):
            if own.sum() < _HALF_A_CLAIM:  # A threshold that runs onto a claim may end on either side.
                touched = np.minimum(abs(lower - piece.end), abs(upper - piece.start)) < _TOUCHING
                touched &= ~wide & (lower > self.data.floor + _TOUCHING)  # The deductible is a cut already.
                own[touched] = counts[touched]
        return dict(zip(self.model.parts, claims, strict=True))

    def edge(self) -> Iterator[Verdict]:
        data = self.data
        for family, piece in zip(self.model.families, self.pieces, strict=True):
            touches = data.ceiling - piece.location < _TOUCHING and data.known[0, 0] == data.known[1, 0]
            if family.has_edge and piece.start == -np.inf and piece.log_b < 0 and touches:
                yield self._degenerate("the density is infinite at the smallest claim,", data.ceiling)

    def unused(self) -> Iterator[Verdict]:
        for part, claims in self._governed.items():
            if claims.sum() < _HALF_A_CLAIM:
                yield Verdict("collapsed", f"{part} governs no observed amount")

    def spike(self) -> Iterator[Verdict]:
        data = self.data
        for part, claims in self._governed.items():
            total = claims.sum()
            first, third = np.searchsorted(np.cumsum(claims), [0.25 * total, 0.75 * total])
            is_narrow = data.known[1, third] - data.known[0, first] < _NARROW * data.spread
            if is_narrow and np.sort(claims)[-_FEW_AMOUNTS:].sum() >= total / 2:
                y = data.middles[np.argmax(claims)]
                yield self._degenerate(f"{part} is a spike on the claims near", y)

    def one_amount(self) -> Iterator[Verdict]:
        for part, claims in self._governed.items():
            row = np.argmax(claims)
            is_alone = claims.sum() - claims[row] < _HALF_A_CLAIM and claims[row] > 1 + _HALF_A_CLAIM
            if is_alone and np.ptp(self.data.known[:2, row]) < _NARROW * self.data.spread:
                yield self._degenerate(f"{part} governs only the tied claims at", self.data.middles[row])

    def _on(self, parts: Sequence[Piece | Pieces], rows: np.ndarray) -> Iterator[Verdict]:
        data = self.data
        if len(rows) and len(rows := rows[on_cliffs(parts, rows, data)]):
            y = data.middles[rows[np.argmax(data.known[2, rows])]]
            yield self._degenerate("the density has an edge on the tied claims at", y)
        if len(y := data.middles[data.heaps(_LARGE_HEAP)]):
            around = y + np.c_[[0, -1, 1]] * _LEAST_STEP * data.spread
            at, below, above = np.asarray(self.pieces.log_density(around))
            if np.any((bend := (2 * at - below - above) / _LEAST_STEP) > _CORNER):
                yield self._degenerate("the density has a corner on the heap at", y[np.nanargmax(bend)])

    def heaps(self) -> Iterator[Verdict]:
        return self._on([self.pieces], self.data.heaps(_HEAP))

    def ties(self) -> Iterator[Verdict]:
        return self._on([self.pieces], self.data.tied)

    def component_ties(self) -> Iterator[Verdict]:
        return self._on(self.pieces, self.data.tied)


@np.errstate(all="ignore")
def flaw(coordinates: Coordinates, x: Floats, data: Data) -> Verdict | None:
    """Whether a part is unused, or exploits a loophole of the likelihood."""
    checks = _Checks(coordinates.model, coordinates.pieces(x), data)
    return next((found for name in coordinates.model.checks for found in getattr(checks, name)()), None)


def repeats(nll: float, simpler: Mapping[str, float]) -> Verdict | None:
    """``simpler`` has the NLLs of a model's families alone, and of it with a piece left out."""
    for name, other in simpler.items():
        if abs(nll - other) < _NO_GAIN:
            return Verdict("collapsed", f"it fits no better than {name} alone")
    return None


def regularity(coordinates: Coordinates, x: np.ndarray, hessian: np.ndarray) -> Verdict:
    """An interior optimum, or one where the likelihood is flat because a parameter has run off."""
    names = [name.removeprefix("log_") for name in coordinates.names]
    low, high = coordinates.bounds
    overshoot = np.maximum(low - x, x - high)
    if overshoot.max() > -_AT_BOUND or not np.isfinite(hessian).all():
        return Verdict("limit", f"{names[np.argmax(overshoot)]} has run off to a limit")
    curvatures, directions = np.linalg.eigh(hessian)
    if curvatures[0] < FLAT:
        return Verdict("limit", f"the likelihood is flat in {names[np.argmax(np.abs(directions[:, 0]))]}")
    variances = directions**2 @ (1 / curvatures)
    remote = max(abs(float(piece.location)) for piece in coordinates.pieces(x).kernels()) > _REMOTE
    if remote or np.any((overshoot > -_NEAR_BOUND) & (variances > 1)):
        return Verdict("limit", f"{names[np.argmax(overshoot)]} is running off to a limit")
    return Verdict("ok")
