"""Every derivative that a kernel function gives, against differences of its values."""

import math

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

from bayesloss.engine.kernels import functions, threshold
from bayesloss.engine.kernels.compiling import Exported
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.kernel import apply_kernel
from bayesloss.severity.families.parameters import piece_of
from bayesloss.severity.families.table import FAMILIES

from ..severity.textbook import grid, typical

each_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def difference(function, at, direction, step):
    """Of the fourth order."""
    values = [function(*(np.array(at) + k * step * direction)) for k in (-2, -1, 1, 2)]
    return np.dot([1, -8, 8, -1], values) / (12 * step)


def directions(families, size):
    """Each free shape of each family, whose arguments come in fives, and then every other argument."""
    shapes = {5 * side + i for side in range(len(families)) for i in range(4)}
    for side, family in enumerate(families):
        for direction in family.shapes.values():
            yield np.r_[np.zeros(5 * side + 1), direction, np.zeros(size)][:size]
    yield from (row for i, row in enumerate(np.eye(size)) if i not in shapes)


def check(function, at, families, step=1e-4, tolerance=1e-7):
    value, *gradient = function.evaluate(*at)
    assert np.isfinite([value, *gradient]).all(), (function.name, at)
    for direction in directions(families, len(at)):
        if np.isfinite(np.array(at)[direction != 0]).all():
            expected = difference(function, at, direction, step)
            allowed = tolerance * (1 + abs(expected)) + 1e-14 * abs(value) / step
            assert abs(direction @ gradient - expected) <= allowed, (function.name, at, direction, expected)


def quantiles(piece, *levels):
    return [v.quantile([piece], math.log(q), math.log1p(-q)) for q in levels]


def cases(piece):
    """Arguments for each differentiable function of one family."""
    shape, (low, middle, high) = piece[:4], quantiles(piece, 0.2, 0.6, 1 - 1e-12)
    yield functions.log_norm, shape
    for side in (1.0, -1.0):
        yield functions.inverse_tail_index, (*shape, side)
        yield functions.inverse_steepest, (*shape, side)
    for y in (low, high):
        yield functions.log_shape, (*piece[:5], y)
        yield threshold.slope, (*piece[:5], y)
    yield functions.inverse_slope, (*shape, threshold.slope(*piece[:5], middle))
    for bounds in [(-np.inf, low), (low, middle), (middle, np.inf), (high, np.inf), (-np.inf, high)]:
        yield functions.log_probability, (*piece[:5], *bounds)


@each_family
def test_gradients_of_one_family(family):
    for parameters in grid(family, (0.8, 1.0, 3.0)):
        for function, at in cases(piece_of(family, parameters)):
            # A Stoppa's slope stops falling at tau = 1, so its inverse has no derivative there.
            if not (function is functions.inverse_slope and family.has_edge and parameters.get("tau") == 1):
                check(function, at, [family], step=3e-5)


@each_family
def test_probabilities_are_smooth_from_tiny_to_huge_shapes(family):
    """Each shape in turn sweeps ten decades, with the amount kept at one quantile."""
    for name, direction in family.shapes.items():
        for value in np.geomspace(1e-5, 1e5, 21):
            piece = piece_of(family, typical(family) | {name: value})
            for y in quantiles(piece, 0.3, 0.99):
                if family.has_edge and y - piece.location < 1e-6:
                    continue
                at, along = (*piece[:5], y, np.inf), np.r_[0, direction, 0, 0, 0]
                slope = np.dot(functions.log_probability.evaluate(*at)[1:], along)
                narrowness = value if name in family.real else value**0.5
                expected = difference(functions.log_probability, at, along, 1e-3 / (1 + narrowness))
                assert slope == pytest.approx(expected, rel=1e-5, abs=1e-5), (name, value, y)


@each_family
def test_implicit_gradient_of_the_threshold(family):
    """The family is the head and then the tail, beside a lognormal placed to touch it at a known amount."""
    piece = piece_of(family, typical(family))
    [y] = quantiles(piece, 0.6)
    shape = piece_of(FAMILIES["lognormal"], {"mu": 0, "sigma": 2.0}).shape
    other = shape.at(y - shape.inverse_slope(threshold.slope(*piece[:5], y)))
    for order in (1, -1):
        (head, tail), families = (piece, other)[::order], [family, FAMILIES["lognormal"]][::order]
        roots = threshold.threshold(*head[:5], *tail[:5], np.arange(4))
        index = np.nanargmin(abs(roots - y))
        assert roots[index] == pytest.approx(y, abs=1e-12)
        check(threshold.threshold, (*head[:5], *tail[:5], index + 0.5), families)


def test_log_add():
    check(functions.log_add, (0.3, -1.2), [])
    assert functions.log_add.evaluate(-np.inf, 2.0) == (2.0, 0.0, 1.0)
    assert functions.log_add(-np.inf, -np.inf) == -np.inf


def test_each_op_passes_its_functions_gradient_to_pytensor():
    piece = piece_of(FAMILIES["transformed_beta"], typical(FAMILIES["transformed_beta"]))
    arguments = dict(cases(piece)) | {functions.log_add: (0.3, -1.2)}
    arguments[threshold.threshold] = (
        *piece_of(FAMILIES["gamma"], {"alpha": 9, "theta": 1})[:5],
        *piece[:5],
        0,
    )
    exported = {
        item for module in (functions, threshold) for item in vars(module).values() if type(item) is Exported
    }
    assert set(arguments) == {function for function in exported if function.outputs > 1}
    for function, at in arguments.items():
        inputs = [pt.dscalar() for _ in at]
        gradient = pytensor.grad(3 * apply_kernel(function, *inputs), inputs)
        found = pytensor.function(inputs, gradient, mode=pytensor.compile.Mode("py", None))(*at)
        assert_allclose(found, 3 * np.array(function.evaluate(*at)[1:]), rtol=1e-15, equal_nan=False)
