"""The diagnostics on chains whose mixing is known."""

import numpy as np
import pytest
from scipy import signal

from bayesloss.severity.sampling.chains import diagnose

NOISE, OTHER = np.random.default_rng(1).standard_normal((2, 4, 5000))


def beside_noise(values):
    return diagnose(values[..., None], {"logp": NOISE, "diverging": np.zeros(NOISE.shape, bool)})


def test_the_worst_quantity_gives_the_r_hat_and_the_effective_sizes():
    noise, slow = beside_noise(OTHER), beside_noise(signal.lfilter([1], [1, -0.5], OTHER))
    assert max(noise.r_hat, slow.r_hat) < 1.01 < beside_noise(OTHER + np.arange(4)[:, None]).r_hat
    np.testing.assert_allclose([noise.ess_bulk, slow.ess_bulk], [20_000, 20_000 / 3], rtol=0.1)
    assert noise.ess_tail == pytest.approx(20_000, rel=0.1)


def test_a_draw_that_is_no_number_counts_as_no_mixing():
    values = OTHER.copy()
    values[2, 7] = np.nan
    assert beside_noise(values)[:3] == (np.inf, 0, 0)
