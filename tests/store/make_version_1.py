"""How version-1.nc was made, from simulated claims. Never run it again: the old file is the test."""

from pathlib import Path

import numpy as np

import bayesloss as bl

MODELS = (
    "lognormal,pareto,burr,mode:lognormal:loglogistic,mixture:lognormal:pareto,"
    "composite:lognormal:pareto,composite:weibull:pareto,composite:lognormal:loglogistic,composite:weibull:loglogistic"
)

if __name__ == "__main__":
    generator = np.random.default_rng(7)
    losses = np.r_[generator.lognormal(7, 0.6, 300), 2000 * (1 + generator.pareto(2.0, 100))]
    losses = losses[losses > 300].round(2)
    dates = np.datetime64("2020-01-01") + generator.integers(0, 1461, len(losses))
    limits = np.where(np.arange(len(losses)) % 4, np.inf, 5000)
    claims = bl.Claims(losses, deductible=300, limit=limits, date=dates, name="simulated claims")
    study = bl.analyze(claims, MODELS, priors=bl.Priors(tail_index=(1.5, 4)), draws=100, seed=3, jobs=1)
    study.save(Path(__file__).with_name("version-1.nc"))
