"""Our diagnostics are ArviZ's and SciPy's, and sampling imports neither library's statistics."""

import subprocess
import sys

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

from bayesloss.severity.sampling.mixing import distance, mixing


@pytest.mark.parametrize("draws", [3, 4, 5, 7, 10, 13, 100, 251, 1000])
def test_r_hat_and_the_effective_sizes_are_arviz_s(draws):
    generator = np.random.default_rng(draws)
    noise = generator.standard_normal((10, 4, draws))
    series = [signal.lfilter([1], [1, -memory], noise) for memory in (-0.9, -0.3, 0, 0.5, 0.95, 1)]
    apart, wider = noise + np.arange(4)[:, None], noise * np.arange(1, 5)[:, None]
    stuck = noise[..., np.arange(draws) // 3]
    values = np.concatenate([*series, apart, wider, stuck, noise.round(), noise**9, 0 * noise[:1]])
    with np.errstate(all="ignore"):
        bulk, tail = array_stats.ess(values), array_stats.ess(values, method="tail", prob=(0.05, 0.95))
        np.testing.assert_allclose(mixing(values), [array_stats.rhat(values), bulk, tail], rtol=1e-9)


def test_a_draw_that_is_no_number_leaves_the_mixing_unknown():
    values = np.random.default_rng(1).standard_normal((1, 4, 100))
    values[0, 2, 7] = np.nan
    assert np.isnan(mixing(values)).all()
    assert np.isnan(distance(values[0, 2], values[0, 1]))


def test_the_distance_between_samples_with_ties_is_scipy_s():
    generator = np.random.default_rng(2)
    one, two = generator.normal(0, 1, 300).round(1), np.r_[generator.normal(0.2, 1, 200).round(1), np.inf]
    assert distance(one, two) == pytest.approx(stats.ks_2samp(one, two).statistic)


def test_sampling_spares_the_slow_imports_and_nutpie_still_finds_arviz():
    script = """
import sys, numpy, bayesloss as bl
bl.analyze(numpy.random.default_rng(1).lognormal(size=200), "lognormal", sampler="nuts", draws=200, jobs=1)
print(*sorted({"arviz", "nutpie", "scipy.stats"} & set(sys.modules)))
labelling = sys.modules["nutpie.sample"].arviz.from_dict
import arviz
print(labelling is arviz.from_dict)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ended.stdout == "nutpie\nTrue\n"
