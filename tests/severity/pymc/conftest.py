import numpy as np
import pytensor
import pytest


@pytest.fixture
def python_back_end():
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        yield
