import mpmath
import numpy as np
import pytest

import bayesloss as bl


@pytest.mark.parametrize("shape", [199.0, 201.0, 3000.0, 1e5])
def test_both_tails_keep_their_digits_on_either_side_of_the_uniform_expansion(shape):
    law = bl.distribution("gamma", (shape, 1.0))
    for x in shape * np.exp([-0.301, -0.299, -0.05, -1e-4, 0.0, 1e-7, 0.01, 0.299, 0.301]):
        with mpmath.workdps(40):
            factor = mpmath.exp(shape * mpmath.log(x) - x - mpmath.loggamma(shape + 1))
            if x <= shape:
                found, expected = law.logcdf(x), factor * mpmath.hyp1f1(1, shape + 1, x, maxterms=10**6)
            else:
                found, expected = law.logsf(x), mpmath.gammainc(shape, x, regularized=True)
            assert found == pytest.approx(float(mpmath.log(expected)), rel=1e-11)
