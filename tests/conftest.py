import os
from pathlib import Path

import numpy as np
import pytest

import bayesloss as bl

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public claims and reference figures, whose licences keep it out of the project."""
    if not SHARED.is_dir():
        reason = "needs the public claims data in ../shared"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def danish(shared):
    return bl.read_claims(shared / "data" / "danish.csv")


@pytest.fixture(scope="session")
def simulated():
    """600 claims from a lognormal body and a Pareto tail."""
    generator = np.random.default_rng(1)
    return bl.Claims(np.r_[generator.lognormal(7, 0.6, 450), 2000 * (1 + generator.pareto(2.0, 150))])
