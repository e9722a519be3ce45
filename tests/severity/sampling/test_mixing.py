"""The diagnostics on chains whose mixing is known, and the distance against SciPy's."""

import numpy as np
import pytest
from scipy import signal, stats

from bayesloss.severity.sampling.mixing import distance, mixing


def test_each_quantity_has_its_own_r_hat_and_effective_sizes():
    noise = np.random.default_rng(1).standard_normal((4, 5000))
    slow, apart = signal.lfilter([1], [1, -0.5], noise), noise + np.arange(4)[:, None]
    r_hat, bulk, tail = mixing(np.array([noise, slow, apart]))
    assert max(r_hat[:2]) < 1.01 < r_hat[2]
    np.testing.assert_allclose(bulk[:2], [20_000, 20_000 / 3], rtol=0.1)
    assert tail[0] == pytest.approx(20_000, rel=0.1)


def test_a_draw_that_is_no_number_leaves_the_mixing_unknown():
    values = np.random.default_rng(1).standard_normal((1, 4, 100))
    values[0, 2, 7] = np.nan
    assert np.isnan(mixing(values)).all()
    assert np.isnan(distance(values[0, 2], values[0, 1]))


def test_the_distance_between_samples_with_ties_is_scipy_s():
    generator = np.random.default_rng(2)
    one, two = generator.normal(0, 1, 300).round(1), np.r_[generator.normal(0.2, 1, 200).round(1), np.inf]
    assert distance(one, two) == pytest.approx(stats.ks_2samp(one, two).statistic)
