"""Hand a study's severity to GEMAct and to aggregate, and its simulated years to any other model.

The claims are simulated. The script needs the packages gemact and aggregate, and exits with 1 unless both
agree with bayesloss. They take one severity, so to keep the parameter uncertainty each is run for several
posterior draws, and the distributions are averaged.
"""

import sys

import aggregate
import gemact
import numpy as np
import twiggy

import bayesloss as bl

FREQUENCY, LIMIT, STEP, POINTS, LEVEL = 40, 200.0, 0.25, 2**14, 0.995


def with_gemact(severity: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The distribution function of the total, on multiples of the step."""
    table = {"nodes": amounts, "cumprobs": np.r_[np.cumsum(severity)[:-1].clip(max=1), 1.0]}
    model = gemact.LossModel(
        # GEMAct drops the probability at zero, so its frequency must count only the claims above zero.
        frequency=gemact.Frequency("poisson", {"mu": FREQUENCY * (1 - severity[0])}),
        severity=gemact.Severity("pwc", table),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=STEP,
        n_sev_discr_nodes=2 * len(amounts),
        n_aggr_dist_nodes=POINTS,
    )
    return model.cdf(STEP * (np.arange(POINTS) + 0.5))


def with_aggregate(severity: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    model = aggregate.Aggregate(
        "book", exp_en=FREQUENCY, freq_name="poisson", sev_name="dhistogram", sev_xs=amounts, sev_ps=severity
    )
    model.update(log2=int(np.log2(POINTS)), bs=STEP)
    return model.cdf(STEP * (np.arange(POINTS) + 0.5))


def main() -> int:
    twiggy.emitters.clear()  # GEMAct logs every run.
    claims = 3 * np.random.default_rng(0).pareto(1.6, 1000)
    study = bl.analyze(claims, "pareto,burr", jobs=1)
    reserve = study.reserve(frequency=FREQUENCY, policy_limit=LIMIT, levels=LEVEL)
    own = reserve.table.set_index(["scope", "measure"]).at[("all", "var"), "value"]

    severities = study.discretize(STEP, LIMIT, draws=60)
    amounts, found = severities.index.to_numpy(), {}
    for name, run in {"GEMAct": with_gemact, "aggregate": with_aggregate}.items():
        each = [run(severities[draw].to_numpy(), amounts) for draw in severities.columns.drop("predictive")]
        found[name] = STEP * np.searchsorted(np.mean(each, axis=0), LEVEL)
    found["simulated years"] = reserve.simulate(20_000)["gross"].quantile(LEVEL)

    print(f"VaR {LEVEL:.1%} of the year's total\n{'bayesloss':16}{own:7.1f}")
    for name, value in found.items():
        print(f"{name:16}{value:7.1f}")
    # The programs share their draws. Beside bayesloss, those and the years are only small samples.
    return int(found["GEMAct"] != found["aggregate"] or not np.allclose(list(found.values()), own, rtol=0.03))


if __name__ == "__main__":
    sys.exit(main())
