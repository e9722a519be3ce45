"""Starting points, from the claims alone. They are the same in every run, whatever the user's seed."""

from functools import cache

import numpy as np
from scipy.special import expit, logit

from bayesloss.fitting.data import Data
from bayesloss.fitting.rows import thinned
from bayesloss.severity.catalogue import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.families import POWER, SPREAD, Family

COUNT = {"single": 8, "composite": 40, "mode": 20, "mixture": 64}
_BUMPS = 4  # Of each width.


@cache
def _uniforms(count: int) -> np.ndarray:
    """A Latin hypercube, with a row for each thing that a start chooses."""
    generator = np.random.default_rng(count)
    return generator.permuted(np.tile((np.arange(count) + 0.5) / count, (12, 1)), axis=1)


def _shapes(family: Family, width: np.ndarray, uniforms: np.ndarray) -> list[np.ndarray]:
    """Log shapes that give y about this standard deviation, where the family can have it."""
    has_power = any(direction in (POWER, SPREAD) for direction in family.shapes.values())
    columns = []
    for direction, uniform in zip(family.shapes.values(), uniforms, strict=False):
        noise = logit(uniform) / 2
        if direction in (POWER, SPREAD):
            columns.append(np.log(1.2 / width) * direction[2])
        elif has_power:
            columns.append(noise)
        elif direction[2]:  # Tied to the power.
            columns.append(0.75 * np.log(1.6 / width))
        else:
            columns.append(np.log1p(width**-2.0).clip(max=8) + noise - (width > 1) * np.log(width))
    return columns


def _place(family: Family, mode: np.ndarray, data: Data) -> np.ndarray:
    if family.has_edge:
        return np.log(np.maximum(np.abs(mode - data.ceiling), 1e-3) / 10)
    return np.arcsinh(mode)


def _levels(data: Data, uniform: np.ndarray) -> np.ndarray:
    """Quantile levels: half spread evenly, and half reaching out to the last few claims at both ends."""
    reach = np.log(max(data.n / 2, 3))
    ranks = np.argsort(np.argsort(uniform))
    return np.where(ranks % 2, uniform, expit(min(reach, 8.0) * (2 * uniform - 1)))


def _slopes(data: Data, y: np.ndarray) -> np.ndarray:
    """The slope of a kernel estimate of the log density, whose bandwidth grows where claims are sparse."""
    at, counts = data.middles[:: 1 + len(data.middles) // 400], data.known[2, :: 1 + len(data.middles) // 400]
    gaps = at - y[:, None]
    near = np.sort(np.abs(gaps), axis=1)[:, min(len(at) // 10 + 1, len(at) - 1)]
    bandwidth = np.maximum(near, 0.05 * data.spread)[:, None]
    weights = counts * np.exp(-0.5 * np.minimum((gaps / bandwidth) ** 2, 600))
    return (weights * gaps / bandwidth**2).sum(axis=1) / weights.sum(axis=1)


def _scattered(model: Model, data: Data) -> np.ndarray:
    u = _uniforms(COUNT[model.kind])
    one = model.families[0]
    if model.kind == "single":
        width = data.spread * np.exp(2 * u[0] - 1.2)
        return np.column_stack([*_shapes(one, width, u[1:]), _place(one, data.quantile(0.8 * u[4]), data)])
    two = model.families[1]
    if model.kind == "mixture":
        # One component is the bulk. The other is anywhere, of any width and share.
        swap = np.arange(len(u[0])) % 2 == 1
        widths = data.spread * np.exp([1.2 * u[0] - 0.8, 3.6 * u[1] - 2.8])
        modes = np.array([data.quantile(0.1 + 0.7 * u[2]), data.quantile(_levels(data, u[3]))])
        widths, modes = np.where(swap, widths[::-1], widths), np.where(swap, modes[::-1], modes)
        share = logit(0.6 * u[10] ** 1.5 + 0.005) * np.where(swap, -1, 1)
        shapes = *_shapes(one, widths[0], u[4:]), *_shapes(two, widths[1], u[7:])
        return np.column_stack([*shapes, _place(one, modes[0], data), _place(two, modes[1], data), share])
    threshold = data.quantile(_levels(data, u[0]))
    if model.kind == "mode":  # The mode of X lies below that of y, and may lie below every claim.
        threshold = data.quantile(0.8 * u[0] ** 2) - data.spread * np.maximum(6 * u[3] - 4, 0)
    head, tail = data.spread * np.exp(2.8 * u[1] - 2.3), data.spread * np.exp(1.8 * u[2] - 1.2)
    columns = [*_shapes(one, head, u[4:]), *_shapes(two, tail, u[7:]), threshold]
    if len(columns) < model.k:
        slope = np.arcsinh(_slopes(data, threshold))
        columns.append(np.full_like(slope, -5.0) if one.is_power_law else slope)
    return np.column_stack(columns)


def _slope_coordinate(slope: np.ndarray, falling: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """The inverse of ``common_slope``, for a slope that is first moved inside its range."""
    slope = slope / np.maximum(1, 1.00001 * np.maximum(slope * rising, -slope * falling))
    room_up, room_down = 1 - slope * rising, 1 + slope * falling
    return np.arcsinh(slope / np.sqrt(room_up * room_down)) + 0.5 * np.log(room_down / room_up)


def _from_singles(coordinates: Coordinates, data: Data, singles: list[np.ndarray]) -> np.ndarray:
    """Starts at which the model is, or nearly is, one of its families fitted alone."""
    model = coordinates.model
    tame = [x[:-1].clip(-2.5, 3.5) for x in singles]
    if model.kind == "mixture":
        both = np.r_[singles[0][:-1], singles[1][:-1], singles[0][-1], singles[1][-1]]
        near = np.r_[*tame, np.add(both[-2:], [-0.1, 0.1]).clip(-2, 2)]
        return np.array(
            [*(np.r_[both, share] for share in (-39, 39)), *(np.r_[near, share] for share in (-3, 0, 3))]
        )
    levels = data.quantile([0.0, 0.02, 0.3, 0.7, 0.98, 1.0]) + data.spread * np.array([-1, 0, 0, 0, 0, 1])
    starts = np.zeros((len(levels), model.k))
    shapes = len(tame[0]) + len(tame[1])
    starts[:, :shapes], starts[:, shapes] = np.r_[*tame], levels
    starts[0, len(tame[0]) : shapes], starts[-1, : len(tame[0])] = singles[1][:-1], singles[0][:-1]
    if shapes + 1 < model.k and not any(family.has_edge for family in model.families):
        head, tail = (
            Coordinates(Model("single", (family,))).pieces(x)
            for family, x in zip(model.families, singles, strict=True)
        )
        with np.errstate(all="ignore"):
            slopes = [
                (p.log_density(levels + 1e-5) - p.log_density(levels - 1e-5)) / 2e-5 for p in (head, tail)
            ]
            pieces = coordinates.pieces(starts)
            bounds = [np.maximum(*(p.shape.inverse_tail_index(side) for p in pieces)) for side in (1.0, -1.0)]
            slope = _slope_coordinate(np.r_[slopes[1][:3], slopes[0][3:]], *bounds)
        starts[:, -1] = np.nan_to_num(slope).clip(-12, 12)
    return starts


def _bumps(family: Family, x: np.ndarray, data: Data) -> np.ndarray:
    """The centre, width and share of the normal bumps that would most improve a family's own fit."""
    rows = thinned(np.array([data.middles, data.known[2]]), 96)
    y, counts = rows
    alone = data.coordinates(Model("single", (family,))).pieces(x)
    with np.errstate(all="ignore"):
        density = np.exp(alone.log_density(y) - alone.log_probability(data.floor, np.inf)).clip(1e-100)
    centres = y[:: 1 + len(y) // 100]
    shares = np.array([0.003, 0.01, 0.03, 0.1, 0.3])
    found = []
    for width in data.spread * np.array([0.03, 0.09, 0.27]):
        ratio = np.exp(-0.5 * np.minimum(((y - centres[:, None]) / width) ** 2, 600)) / (
            2.507 * width * density
        )
        gains = np.log1p(shares[:, None, None] * (ratio - 1)) @ counts
        gain = np.nan_to_num(gains.max(axis=0), nan=-np.inf)
        for _ in range(_BUMPS):
            best = np.argmax(gain)
            found.append((centres[best], width, shares[np.argmax(gains[:, best])]))
            gain[np.abs(centres - centres[best]) < 3 * width] = -np.inf
    if len(data.tied):  # So that a model with nothing better than a spike is seen to be degenerate.
        fullest = data.tied[np.argmax(data.known[2, data.tied])]
        found.append((data.middles[fullest], 0.002 * data.spread, data.known[2, fullest] / data.n))
    return np.array(found).T


def _with_bumps(model: Model, data: Data, singles: list[np.ndarray]) -> np.ndarray:
    """Mixtures of one family's own fit and a small component where that fit is short of density."""
    blocks = []
    for bulk, (family, x) in enumerate(zip(model.families, singles, strict=True)):
        if ("bumps", family.name) not in data.memo:
            data.memo["bumps", family.name] = _bumps(family, x, data)
        centre, width, share = data.memo["bumps", family.name]
        other, ones = model.families[1 - bulk], np.ones_like(width)
        shapes = [[*np.outer(x[:-1], ones)], _shapes(other, width, 0.5 * np.array([ones] * 3))]
        places = [x[-1] * ones, _place(other, centre, data)]
        order = slice(None, None, 1 - 2 * bulk)
        first, second = shapes[order]
        blocks.append(np.column_stack([*first, *second, *places[order], logit(share) * (1 - 2 * bulk)]))
    return np.vstack(blocks)


def _as_ground_up(coordinates: Coordinates, xs: np.ndarray) -> np.ndarray:
    """The same mixtures, with each share taken for one of all losses, seen or not."""
    first, second = coordinates.pieces(xs)
    shares = 2 * xs[:, -1] - (second.log_weight - first.log_weight)
    return np.column_stack([xs[:, :-1], np.nan_to_num(shares).clip(-10, 10)])


def starts(coordinates: Coordinates, data: Data, singles: list[np.ndarray]) -> np.ndarray:
    """``singles`` holds the optimum of each of the model's families alone; a single family has none."""
    blocks = [_scattered(coordinates.model, data)]
    if singles:
        blocks.append(_from_singles(coordinates, data, singles))
    if coordinates.model.kind == "mixture":
        blocks.append(_with_bumps(coordinates.model, data, singles))
        if data.deductible:
            blocks.append(_as_ground_up(coordinates, blocks[0]))
    return np.vstack(blocks)
