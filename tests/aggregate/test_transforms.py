"""The compiled loops and the shared work, against the plain formulas."""

from bisect import bisect_left

import numpy as np
import pytest
from scipy import stats

from bayesloss.aggregate.annual import Treaty
from bayesloss.aggregate.curves import crossing
from bayesloss.aggregate.grids import Lattice, Spectrum, two_sided
from bayesloss.aggregate.layer import layer_of
from bayesloss.aggregate.payments import Payment
from bayesloss.frequency.counts import Count
from bayesloss.severity.distribution.listed import scaled

COUNTS = [
    Count((1e-6,)),
    Count((3,)),
    Count((900,)),
    Count((2.0,), (40.0,)),
    Count((1.6, 1.6, 1.7), (0.05, 0.15, 0.35), (0.6, 0.33, 0.07)),
    Count((197, 198, 199), (0.01, 0.03, 0.06), (0.6, 0.33, 0.07)),
    Count.exactly(2),
    Count.exactly(37),
    Count.exactly(1500),
]


def plain(count, deficit):
    parts = zip(count.means, count.contagions, count.weights, strict=True)
    return sum(w * ((1 + c * m * deficit) ** (-1 / c) if c else np.exp(-m * deficit)) for m, c, w in parts)


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("size", [1000, 50_000])
def test_the_generating_function_holds_over_the_unit_disc(count, size):
    """The radius rises slowly, so that the larger size meets every length of the series."""
    turns = np.random.default_rng(0).random(size) ** 3 * (-1) ** np.arange(size)
    deficit = 1 - np.linspace(0, 1, size) * np.exp(1j * np.pi * turns)
    exact = plain(count, deficit.astype(np.clongdouble))
    assert np.abs(count.generating(deficit) - exact).max() < 2e-15 * (1 + count.mean)


@pytest.mark.parametrize("count", [Count((1e9,), (1e-20,)), Count.exactly(1e9)])
def test_a_tiny_deficit_keeps_its_digits(count):
    deficit = 1e-9 * np.array([0, 1, 0.5 + 7j, 0.1 - 40j])
    exact = np.exp(-count.mean * deficit * (1 + count.is_fixed * deficit / 2))
    assert count.generating(deficit) == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize("count", COUNTS)
def test_a_deficit_that_is_not_a_number_stays_so(count):
    deficit = np.ones(30_000, complex)
    deficit[7] = np.nan
    assert np.flatnonzero(np.isnan(count.generating(deficit))).tolist() == [7]


def test_deficits_of_scaled_frequencies_lie_outside_the_series():
    count, deficit = COUNTS[4], 8 * (1 - np.exp(1j * np.linspace(0, 6, 30_000)))
    assert count.generating(deficit) == pytest.approx(plain(count, deficit), abs=1e-14)


@pytest.mark.parametrize("grid", [Lattice(10.0, 64), Lattice(10.0, 64, 3.0), Spectrum(10.0, 64, 512)])
def test_the_dual_sums_values_over_the_masses(grid):
    transform, values = (1 + grid.s) ** -2.0, np.exp(-(0.5 + 1j) * grid.points)
    assert two_sided(transform) @ grid.dual(values) == pytest.approx(grid.masses(transform) @ values)


@pytest.mark.parametrize("chance", [2.0, 0.9, 0.3, 0.01, 1e-9])
@pytest.mark.parametrize("start", [0, 300, 999])
def test_a_crossing_is_that_of_bisection(chance, start):
    points = np.linspace(0, 8, 1000)
    falling, shifts = stats.expon.sf(points), 0.2 * (points < 1) + 0.02 / (1 + points) ** 2
    exact = bisect_left(range(1000), True, key=lambda i: falling[i] + shifts[i] <= chance)
    assert crossing(falling, shifts.__getitem__, chance, start) == exact


def test_stacked_models_give_what_each_gives_alone(heavy_study):
    draws = heavy_study.reserve(frequency=1).severities.draws("all")
    assert len(draws.stacks) < len(draws.parts)
    payment = Payment.of((0.0, 4.0), (30.0, 500.0))
    assert payment.means(draws) == pytest.approx(np.concatenate([payment.mean(p) for p in draws.parts]))
    widths, heights = payment.cells(draws, 32)
    assert heights[:, 2] @ widths == pytest.approx(payment.means(draws), rel=1e-11)


def test_other_weights_do_not_inherit_known_values(heavy_study):
    draws = heavy_study.reserve(frequency=1).severities.draws("all")
    payment = Payment.of((0.0, 1e6))
    before = payment.means(draws)
    assert (payment.means(draws.of_others([scaled(part, 2.0) for part in draws.parts])) > before).all()


@pytest.mark.parametrize(
    ("terms", "least"), [((1, 1, 0, 2), 3), ((2, 5, 1, 4), 16), ((np.inf, 5, 0, 9), 5), ((4, 1, 0, 5, 3), 3)]
)
def test_the_least_net_of_a_year_that_exhausts_the_cover(terms, least):
    assert Treaty(layer_of(*terms[:4]), *terms[4:]).least_exhausted == least
