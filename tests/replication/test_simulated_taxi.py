"""Claims simulated from Marambakuyana & Shongwe's best fits to 48,043 taxi claims that we lack."""

import numpy as np
import pytest

import bayesloss as bl
from bayesloss.severity.suites import load_suite

# The parameters of their Tables A2 and A3, and the 99% VaR and TVaR of their Tables 6 and 8.
GENERATORS = {
    "composite:gamma:weibull": ((1.8955, 1 / 0.0599), (0.3325, 7.1857), {}, [1396.27, 2422.04]),
    "mixture:inverse_gamma:lognormal": (
        (3.8170, 93.6396),
        (4.074, 1.4041),
        {"share": 4.4276 / 5.4276},
        [1382.65, 2558.96],
    ),
}


@pytest.mark.parametrize("suite", ["quick", pytest.param("standard", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", GENERATORS)
def test_the_search_recovers_the_generating_model(name, suite):
    first, second, more, published = GENERATORS[name]
    simulated = bl.distribution(name, first, second, **more).rvs(48_043, random_state=0)
    ranking = bl.search(simulated, [*GENERATORS, *(model.name for model in load_suite(suite).models)], jobs=1)
    assert name in ranking.weights()
    own = ranking[name].risk([0.99], interval=0.99)
    average = ranking.risk([0.99]).query("scope == 'all'")["point"]
    assert np.all((own["lower"] < published) & (own["upper"] > published))
    np.testing.assert_allclose(average, published, rtol=0.06)  # About two standard errors of the TVaR.
