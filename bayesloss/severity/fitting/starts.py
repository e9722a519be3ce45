"""What the claims suggest for starting points. These are the same in every run, whatever the user's seed.

Widths are standard deviations of y. Each construction makes its own starts of these suggestions.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.table import POWER, SPREAD
from bayesloss.severity.constructions import Model, Single
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.families.table import Family
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.rows import thinned

_CHOICES = 12  # The most things that one start chooses.
_UNIT_WIDTH = 1.2  # Of a typical kernel at power 1. The width falls as one over the power.
_TIED_WIDTH, _TIED_RATE = 1.6, 0.75  # The same where a shape is tied to the power, and narrows it faster.
_LARGEST_LOG_SHAPE = 8
_EDGE_GAP, _EDGE_NEARER = 1e-3, 10  # An edge starts this many times nearer the smallest claim than the mode.
_FARTHEST_LOGIT = 8.0  # Of a quantile's level: one claim in 3,000.
_SLOPE_POINTS, _NEIGHBOURS = 400, 10  # A slope is smoothed over the nearest tenth of this many claims,
_LEAST_BANDWIDTH = 0.05  # and over at least this many spreads.
_UNDERFLOW = 600  # A squared distance is capped here, so that a normal density stays above zero.
_BUMP_BINS, _BUMP_CENTRES = 96, 100
_BUMP_WIDTHS, _BUMP_SHARES = np.array([0.03, 0.09, 0.27]), np.array([0.003, 0.01, 0.03, 0.1, 0.3])
_BUMPS, _APART = 4, 3  # Of each width, at least this many widths apart.
_SPIKE_WIDTH = 0.002
_ROOT_2PI = 2.507
_TRIED, _TRIED_LOGS, _NEAREST = 96, (-1.5, 5.0), 6  # A start takes one of the few that are nearest its width.


@cache
def _latin_hypercube(count: int) -> Floats:
    middles = np.tile((np.arange(count) + 0.5) / count, (_CHOICES, 1))
    return np.random.default_rng(count).permuted(middles, axis=1)


@cache
def _tried_shapes(family: Family) -> tuple[Floats, Floats]:
    """Log shapes, and their widths. Nothing else is known of how a family of formulas narrows."""
    logs = _latin_hypercube(_TRIED)[: len(family.shapes)].T * np.ptp(_TRIED_LOGS) + _TRIED_LOGS[0]
    pieces = Coordinates(Single((family,))).pieces(np.c_[logs, np.zeros(_TRIED)])
    low, high = (pieces.quantile(np.log(p), np.log1p(-p)) for p in (0.16, 0.84))
    return logs, np.nan_to_num((high - low) / 2, nan=1e9)


def _bell(distance: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(distance**2, _UNDERFLOW))


class Guide:
    """``singles`` holds the optimum of each of the model's families alone; a single family has none.

    ``shorter`` holds a longer model without each of its pieces in turn, with that one's optimum.
    """

    def __init__(
        self, model: Model, data: Data, singles: Sequence[Floats], shorter: Sequence[tuple[Model, Floats]]
    ) -> None:
        self.model, self.data, self.singles, self.shorter = model, data, singles, shorter
        self.spread, self.floor = data.spread, data.floor

    def uniforms(self, count: int) -> Floats:
        """A row for each thing that a start chooses."""
        return _latin_hypercube(count)

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.data.quantile(levels)

    def anywhere(self, uniform: Floats) -> Floats:
        """Quantiles: half spread evenly, and half reaching out to the last few claims at both ends."""
        reach, ranks = min(np.log(max(self.data.n / 2, 3)), _FARTHEST_LOGIT), np.argsort(np.argsort(uniform))
        return self.quantile(np.where(ranks % 2, uniform, expit(reach * (2 * uniform - 1))))

    def shapes(self, family: Family, width: Floats, uniforms: Floats) -> list[Floats]:
        """Log shapes that give about this width, where the family can have it. Spare ones scatter about 0."""
        has_power = any(direction in (POWER, SPREAD) for direction in family.shapes.values())
        if family.formulas and family.shapes and not has_power:
            tried, widths = _tried_shapes(family)
            nearest = np.argsort(abs(np.log(widths / width[:, None])), axis=1)
            return list(tried[nearest[np.arange(len(width)), (_NEAREST * uniforms[0]).astype(int)]].T)
        columns = []
        for direction, uniform in zip(family.shapes.values(), uniforms, strict=False):
            noise = logit(uniform) / 2
            if direction in (POWER, SPREAD):
                columns.append(np.log(_UNIT_WIDTH / width) * direction[2])
            elif has_power:
                columns.append(noise)
            elif direction[2]:
                columns.append(_TIED_RATE * np.log(_TIED_WIDTH / width))
            else:  # A gamma's width is one over the root of a large shape, and one over a small one.
                narrow = np.log1p(width**-2.0).clip(max=_LARGEST_LOG_SHAPE)
                columns.append(narrow + noise - (width > 1) * np.log(width))
        return columns

    def place(self, family: Family, mode: Floats) -> Floats:
        if family.has_edge:
            return np.log(np.maximum(np.abs(mode - self.data.ceiling), _EDGE_GAP) / _EDGE_NEARER)
        return np.arcsinh(mode)

    def slopes(self, y: Floats) -> Floats:
        """Of a kernel estimate of the log density, whose bandwidth grows where claims are sparse."""
        stride = 1 + len(self.data.middles) // _SLOPE_POINTS
        at, counts = self.data.middles[::stride], self.data.known[2, ::stride]
        gaps = at - y[:, None]
        near = np.sort(np.abs(gaps), axis=1)[:, min(len(at) // _NEIGHBOURS + 1, len(at) - 1)]
        bandwidth = np.maximum(near, _LEAST_BANDWIDTH * self.spread)[:, None]
        weights = counts * _bell(gaps / bandwidth)
        return (weights * gaps / bandwidth**2).sum(axis=1) / weights.sum(axis=1)

    def pieces(self, xs: Floats, model: Model | None = None) -> Pieces:
        return self.data.coordinates(model or self.model).pieces(xs)

    def bumps(self, model: Model, x: Floats) -> Floats:
        """The centre, width and share of the normal bumps that would most improve a smaller model's fit."""
        if (key := ("bumps", model)) not in self.data.memo:
            self.data.memo[key] = _bumps(self.pieces(x, model), self.data)
        return self.data.memo[key]


def _bumps(alone: Pieces, data: Data) -> Floats:
    y, counts = thinned(np.array([data.middles, data.known[2]]), _BUMP_BINS)
    with np.errstate(all="ignore"):
        density = np.exp(alone.log_density(y) - alone.log_probability(data.floor, np.inf)).clip(1e-100)
    centres, found = y[:: 1 + len(y) // _BUMP_CENTRES], []
    for width in data.spread * _BUMP_WIDTHS:
        ratio = _bell((y - centres[:, None]) / width) / (_ROOT_2PI * width * density)
        gains = np.log1p(_BUMP_SHARES[:, None, None] * (ratio - 1)) @ counts
        gain = np.nan_to_num(gains.max(axis=0), nan=-np.inf)
        for _ in range(_BUMPS):
            best = np.argmax(gain)
            found.append((centres[best], width, _BUMP_SHARES[np.argmax(gains[:, best])]))
            gain[np.abs(centres - centres[best]) < _APART * width] = -np.inf
    if len(data.tied):  # So that a model with nothing better than a spike is seen to be degenerate.
        fullest = data.tied[np.argmax(data.known[2, data.tied])]
        found.append((data.middles[fullest], _SPIKE_WIDTH * data.spread, data.known[2, fullest] / data.n))
    return np.array(found).T
