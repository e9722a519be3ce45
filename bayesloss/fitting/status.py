"""What kind of optimum a fit has found. Everything is judged on the claims that were observed."""

from typing import NamedTuple

import numpy as np

from bayesloss.fitting.data import Data
from bayesloss.severity.catalogue import Model
from bayesloss.severity.coordinates import LOG_LARGEST_SHAPE, Coordinates
from bayesloss.severity.pieces import Pieces

USABLE = ("ok", "limit")  # The statuses that may enter an average.

_FEW_AMOUNTS = 5
_NARROW = 0.15  # A spike's quartiles are closer than this many standard deviations of the log claims.
CLIFF = 2.0  # A fall of the log density,
_LEAST_STEP = 0.004  # within at least this many standard deviations of the log claims,
_MOST_STEP = 0.4
_NOTICEABLE = 0.05  # in a part that has at least this share of the tied claims.
_HEAP, _LARGE_HEAP = 0.01, 0.03  # Shares of all claims.
_CORNER = 0.5  # A change of slope within the least step, for a standard deviation of the log claims.
_NO_GAIN = 0.01
_REMOTE = 200.0  # A log scale this far from the claims is about to overflow.
_FLAT = 1e-3  # A curvature below this is a standard error above 30 in a log shape.


class Verdict(NamedTuple):
    status: str
    reason: str = ""


def _parts(model: Model) -> tuple[str, str]:
    return ("the head", "the tail") if model.is_spliced else ("the first component", "the second component")


def _governed(pieces: Pieces, data: Data) -> np.ndarray:
    """For each piece and each uncensored row, the number of the row's claims that the piece accounts for."""
    lower, upper, counts = data.known
    wide = upper > lower
    logs = np.array([piece.log_density(upper) for piece in pieces])
    if wide.any():
        logs[:, wide] = [piece.log_probability(lower[wide], upper[wide]) for piece in pieces]
    return counts * np.nan_to_num(np.exp(logs - np.logaddexp(*logs)))


def _amount(y: float, data: Data) -> str:
    return f"{np.exp(y) * data.unit:.6g}"


def _spike(claims: np.ndarray, data: Data) -> str:
    """Where a component sits, if it is narrow and most of its claims share a few amounts."""
    total = claims.sum()
    if np.sort(claims)[-_FEW_AMOUNTS:].sum() < 0.5 * total:
        return ""
    first, third = np.searchsorted(np.cumsum(claims), [0.25 * total, 0.75 * total])
    low, high = data.known[0, first], data.known[1, third]
    return _amount(data.middles[np.argmax(claims)], data) if high - low < _NARROW * data.spread else ""


def _corner(pieces: Pieces, data: Data) -> str:
    """The large heap, if any, on which the density has a corner."""
    y = data.middles[data.heaps(_LARGE_HEAP)]
    at, below, above = pieces.log_density(y + np.c_[[0, -1, 1]] * _LEAST_STEP * data.spread)
    bend = (2 * at - below - above) / _LEAST_STEP
    return _amount(y[np.nanargmax(bend)], data) if np.any(bend > _CORNER) else ""


@np.errstate(all="ignore")
def on_cliffs(model: Model, pieces: Pieces, rows: np.ndarray, data: Data, cliff: float = CLIFF) -> np.ndarray:
    """Whether a mixture's component, or any other density, stands on a cliff at each of these tied rows.

    A cliff is a fall within the width that those claims would fill if they were not tied. The rows are the
    last axis, against which the pieces broadcast.
    """
    y, step = data.middles[rows], data.spread * np.clip(2 * data.heaped[rows], _LEAST_STEP, _MOST_STEP)
    parts = list(pieces) if model.kind == "mixture" else [pieces]
    at, below, above = (np.array([p.log_density(y + side * step) for p in parts]) for side in (0, -1, 1))
    fall = np.maximum(np.where(y - step > data.floor, at - below, 0.0), at - above)
    return np.any((fall > cliff) & (at - np.logaddexp.reduce(at) > np.log(_NOTICEABLE)), axis=0)


@np.errstate(all="ignore")
def piling(pieces: Pieces, data: Data) -> np.ndarray:
    """The larger fall of a component's log survival within a spike's width above the deductible."""
    end = data.floor + _NARROW * data.spread
    return np.maximum(*(piece.log_probability(data.floor) - piece.log_probability(end) for piece in pieces))


def _on_ties(model: Model, pieces: Pieces, rows: np.ndarray, data: Data) -> Verdict | None:
    if len(rows) and len(rows := rows[on_cliffs(model, pieces, rows, data)]):
        where = _amount(data.middles[rows[np.argmax(data.known[2, rows])]], data)
        return Verdict("degenerate", f"the density has an edge on the tied claims at {where}")
    if len(data.tied) and (where := _corner(pieces, data)):
        return Verdict("degenerate", f"the density has a corner on the heap at {where}")
    return None


@np.errstate(all="ignore")
def flaw(coordinates: Coordinates, x: np.ndarray, data: Data) -> Verdict | None:
    """Whether a part is unused, or exploits a loophole of the likelihood."""
    model, pieces = coordinates.model, coordinates.pieces(x)
    for family, piece in zip(model.families, pieces, strict=False):
        touches = data.ceiling - piece.location < 1e-4 and data.known[0, 0] == data.known[1, 0]
        if family.has_edge and piece.start == -np.inf and piece.log_b < 0 and touches:
            return Verdict(
                "degenerate", f"the density is infinite at the smallest claim, {_amount(data.ceiling, data)}"
            )
    if model.kind == "single":  # An edge family's edge belongs at the smallest claim, tied or not.
        return None if model.families[0].has_edge else _on_ties(model, pieces, data.heaps(_HEAP), data)
    governed = _governed(pieces, data)
    for part, claims in zip(_parts(model), governed, strict=True):
        if claims.sum() < 0.5:
            return Verdict("collapsed", f"{part} governs no observed amount")
    for part, claims in zip(_parts(model), governed, strict=True):
        if model.kind == "mixture" and (where := _spike(claims, data)):
            return Verdict("degenerate", f"{part} is a spike on the claims near {where}")
        if model.is_spliced and claims.sum() - claims.max() < 0.5 and claims.max() > 1.5:
            where = _amount(data.middles[np.argmax(claims)], data)
            if np.ptp(data.known[:2, np.argmax(claims)]) < _NARROW * data.spread:
                return Verdict("degenerate", f"{part} governs only the tied claims at {where}")
    return _on_ties(model, pieces, data.tied, data)


def repeats_single(model: Model, nll: float, single_nlls: list[float]) -> Verdict | None:
    for family, single in zip(model.families, single_nlls, strict=False):
        if abs(nll - single) < _NO_GAIN:
            return Verdict("collapsed", f"it fits no better than {family.name} alone")
    return None


def regularity(coordinates: Coordinates, x: np.ndarray, hessian: np.ndarray) -> Verdict:
    """An interior optimum, or one where the likelihood is flat because a parameter has run off."""
    names = [name.removeprefix("log_") for name in coordinates.names]
    low, high = coordinates.bounds
    outside = np.maximum(low - x, x - high)
    if outside.max() > -0.1 * LOG_LARGEST_SHAPE or not np.isfinite(hessian).all():
        return Verdict("limit", f"{names[np.argmax(outside)]} has run off to a limit")
    curvatures, directions = np.linalg.eigh(hessian)
    if curvatures[0] < _FLAT:
        return Verdict("limit", f"the likelihood is flat in {names[np.argmax(np.abs(directions[:, 0]))]}")
    variances = directions**2 @ (1 / curvatures)
    remote = max(abs(piece.location) for piece in coordinates.pieces(x)) > _REMOTE
    if remote or np.any((outside > -LOG_LARGEST_SHAPE / 3) & (variances > 1)):
        return Verdict("limit", f"{names[np.argmax(outside)]} is running off to a limit")
    return Verdict("ok")
