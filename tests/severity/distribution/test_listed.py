"""Claims under several deductibles, and a model carried on below its lowest, against SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesloss as bl

GENERATOR = np.random.default_rng(0)
LOSSES, DEDUCTIBLES = GENERATOR.lognormal(7, 1, 3000), GENERATOR.choice([100, 800, 2500], 3000)
SEEN = LOSSES > DEDUCTIBLES


def test_a_listed_claim_mixes_the_losses_above_each_deductible():
    claims = bl.Claims(LOSSES[SEEN], deductible=DEDUCTIBLES[SEEN])
    fit = bl.fit(claims, "lognormal")
    (mu, sigma), law = fit.parameters[0].values(), fit.distribution
    loss, (floors, counts) = (
        stats.lognorm(sigma, scale=np.exp(mu)),
        np.unique(claims.deductible, return_counts=True),
    )

    def sf(x):
        return np.average(np.minimum(loss.sf(x) / loss.sf(floors), 1), weights=counts)

    amounts = [50, 400, 800, 1500, 4000, 60_000]
    assert law.sf(amounts) == pytest.approx([sf(x) for x in amounts], rel=1e-9)
    assert law.isf([sf(x) for x in amounts[1:]]) == pytest.approx(amounts[1:], rel=1e-7)
    assert law.mean() == pytest.approx(integrate.quad(sf, 0, 2e6, points=[*floors, 1e4, 1e5])[0], rel=1e-6)
    assert law.above(1500).sf([2000, 4000]) == pytest.approx([sf(2000) / sf(1500), sf(4000) / sf(1500)])
    assert law.above(1500).isf(sf(2000) / sf(1500)) == pytest.approx(2000)
    grid = np.arange(100.01, 4000, 0.5)
    assert law.mode() == pytest.approx(grid[law.pdf(grid).argmax()], abs=1)
    assert stats.kstest(law.rvs(5000, random_state=0), np.vectorize(lambda x: 1 - sf(x))).pvalue > 0.01
    assert bl.fit(claims, "lognormal", above=100).distribution.sf(4000) == pytest.approx(
        loss.sf(4000) / loss.sf(100)
    )


@pytest.mark.parametrize("model", ["single_pareto", "tail:gpd:0.5"])
def test_inflation_lifts_losses_over_a_fixed_threshold(model):
    """A power law keeps its shape above the threshold, however prices move."""
    years = np.repeat(np.arange(2020, 2025), 800)
    amounts = np.tile(stats.pareto(2, scale=1000).ppf((np.arange(800) + 0.5) / 800), 5)
    law = bl.fit(bl.Claims(amounts, deductible=1000, date=years), model, index=0.1).distribution
    assert law.sf([1000, 1050, 2000, 10_000]) == pytest.approx([1, 1.05**-2, 0.25, 0.01], rel=0.04)
    assert law.isf(law.sf(1050)) == pytest.approx(1050)
