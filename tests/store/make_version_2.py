"""How the version-2 studies were made at a452851, from simulated claims. The old files are the test."""

from pathlib import Path

import numpy as np

import bayesloss as bl

PATTERN = {"age": [1, 2, 3], "factor": [1.4, 1.1, 1], "reported": [0.7, 0.9, 1]}
STUDIES = {
    "deductibles": {},
    "index": {"index": 0.06, "development": PATTERN, "valued": "2023-12-31"},
    "regression": {"formula": "np.logaddexp(0, area)", "pool": "kind", "trend": True, "at": {"area": 2.5}},
}

if __name__ == "__main__":
    generator, size = np.random.default_rng(7), 500
    area, kind = generator.integers(5, size=size).astype(float), generator.choice(["a", "b", "c"], size)
    days, deductible = generator.integers(1461, size=size), generator.choice([200, 1000], size)
    losses = (generator.lognormal(7 + 0.2 * area, 1) * 1.06 ** (days / 365)).round(2)
    seen = losses > deductible
    claims = bl.Claims(
        np.where(np.arange(size) % 10, losses, 0)[seen],
        deductible=deductible[seen],
        date=np.datetime64("2020-01-01") + days[seen],
        covariates={"area": area[seen], "kind": kind[seen]},
        zeros="keep",
    )
    for name, effects in STUDIES.items():
        study = bl.analyze(claims, "lognormal,tail:gpd:0.5", **effects, draws=100, jobs=1)
        study.save(Path(__file__).with_name(f"version-2-{name}.nc"))
