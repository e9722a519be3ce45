"""What the benchmarks of accuracy share: a study's intervals under several weights, kept on disk."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

import bayesloss as bl
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.weighing import prior_weights, tail_weights
from bayesloss.severity.distribution.risk import figures

KEPT = Path(__file__).resolve().parents[1] / ".backtest"
# To set beside the defaults: prior weights of the whole-range finalists, and shares of the bending model.
SHARES, BENDING_SHARES = (0.5, 0.2), (0.0, 0.25, 0.75, 1.0)


def kept(name: str, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """So that a run which was stopped resumes. Delete the folder after a change to the method."""
    if not (path := KEPT / f"{name}.csv").exists():
        KEPT.mkdir(exist_ok=True)
        compute().to_csv(partial := path.with_suffix(".partial"), index=False)
        partial.replace(path)
    return pd.read_csv(path)


def intervals(study: bl.Study) -> pd.DataFrame:
    """The median and the 90% interval of each ``figure``, for each ``method`` of weighing the models."""
    weights = {"bayesloss": study.sampled_weights["all"]}
    finalists, window = study.sampled_weights.get("bic"), study.options.window
    prior = prior_weights(study.ranking, finalists)
    weights |= {f"bending at {x}": tail_weights(study.posteriors, prior, window, x) for x in BENDING_SHARES}
    if finalists is not None:
        weights |= {"tail models": study.weights("tail"), "BIC average": finalists}
        for share in SHARES:
            weights[f"finalists at {share}"] = tail_weights(
                study.posteriors, prior_weights(study.ranking, finalists, share), window
            )
    pools = {method: Pool(study.posteriors, series) for method, series in weights.items()}
    return pd.DataFrame(
        {"method": method, "figure": f"{measure}_{level}"} | pool.summary(measure, level, 0.9)
        for method, pool in pools.items()
        for measure, level in figures(study.options.levels)
    )
