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
def small_study(lognormal_study):
    """The same claims, with few draws and intervals of 50%."""
    return bl.analyze(lognormal_study.claims, "lognormal", interval=0.5, draws=100, jobs=1)


@pytest.fixture(scope="session")
def heavy_study():
    """120 simulated claims above a deductible, whose tail index may be below 1. The first three are open."""
    amounts = np.random.default_rng(3).pareto(1.1, 150) * 10
    amounts = amounts[amounts > 1][:120]
    claims = bl.Claims(amounts, deductible=1, limit=1e5, censored=np.arange(120) < 3)
    return bl.analyze(claims, "pareto,loglogistic", draws=400, jobs=1)


@pytest.fixture(scope="session")
def hold_against_simulation():
    """Checks what must hold of a reserve's table, and its figures against its own simulated periods.

    The simulation uses the same posterior draws, so only a little of the reported error is allowed for.
    """

    def check(reserve, periods, scope="all"):
        rows = reserve.table.query("scope == @scope").fillna({"level": 0})
        table = rows.set_index(["part", "measure", "level"]).sort_index()
        value, simulated = table["value"], reserve.simulate(periods, scope)
        assert value.notna().all()
        for part in reserve.parts:
            sample = simulated[part].to_numpy()
            assert value[part, "var"].is_monotonic_increasing
            assert (value[part, "tvar"] >= value[part, "var"]).all()
            assert (value[part] <= value["gross"]).all()
            for level in reserve.levels:
                (var, error), (tvar, tvar_error) = (
                    table.loc[(part, measure, level), ["value", "numerical_error"]]
                    for measure in ("var", "tvar")
                )
                noise, room = (
                    4.5 * np.sqrt(level * (1 - level) / periods),
                    min(error, 0.04 * var) + 1e-9 * var,
                )
                low, middle, high = np.quantile(
                    sample, [level - noise, level, level + noise], method="inverted_cdf"
                )
                assert low - room <= var <= high + room, (part, level)
                if tvar < np.inf and np.sum(sample > sample.max() / 3) > 100:
                    excess = np.maximum(sample - middle, 0) / (1 - level)
                    room = tvar_error + 4.5 * excess.std() / periods**0.5 + 1e-9 * tvar
                    assert abs(tvar - middle - excess.mean()) <= room, (part, level)

    return check
