import numpy as np
import pytest

import bayesloss as bl


@pytest.fixture(scope="session")
def lognormal_study():
    """400 simulated claims, dated over four years."""
    generator = np.random.default_rng(6)
    dates = np.datetime64("2020-01-01") + generator.integers(1461, size=400)
    return bl.analyze(bl.Claims(generator.lognormal(7, 1.2, 400), date=dates), "lognormal", jobs=1)


@pytest.fixture(scope="session")
def heavy_study():
    """120 simulated claims above a deductible, whose tail index may be below 1. The first three are open."""
    amounts = np.random.default_rng(3).pareto(1.1, 150) * 10
    amounts = amounts[amounts > 1][:120]
    claims = bl.Claims(amounts, deductible=1, limit=1e5, censored=np.arange(120) < 3)
    return bl.analyze(claims, "pareto,loglogistic", draws=400, jobs=1)
