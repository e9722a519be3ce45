"""A job that uses every library that the package depends on. test_install.py runs it in an empty folder."""

import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import openpyxl
import pandas as pd
import pymc as pm
from dask.distributed import Client

import bayesloss as bl


def command(line):
    subprocess.run([Path(sys.executable).with_name("bayesloss"), *line.split()], check=True)


def main():
    generator = np.random.default_rng(0)
    listing = pd.DataFrame({"loss": (1000 * (1 + generator.pareto(2.5, 500))).round(2)})
    listing["date"] = np.datetime64("2018-01-01") + generator.integers(2191, size=500)
    listing["city"] = generator.choice(["Zürich", "Genève"], 500)
    listing.to_csv("claims.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    listing.to_excel("claims.xlsx", index=False)
    listing.to_parquet("claims.parquet")
    for name in ("claims.csv", "claims.xlsx", "claims.parquet"):
        assert bl.read_claims(name).amount.tolist() == listing["loss"].tolist(), name
    assert bl.datasets.load("danish-large").n == 2167

    Path("tower.toml").write_text("[[layer]]\nlimit = 5000\nretention = 5000\nreinstatements = [1.0]\n")
    command("analyze claims.xlsx --deductible 1000 --index 0.03 --models pareto,tail:gpd:0.8 --jobs 2")
    command("price results tower.toml")
    command("report results")
    assert pd.read_csv("results/price.csv", index_col="measure").loc["premium", "predictive"] > 0
    assert len(openpyxl.load_workbook("results/results.xlsx").sheetnames) > 5

    claims = bl.read_claims("claims.csv", deductible=1000)
    study = bl.analyze(claims, "pareto", formula="city", draws=200, jobs=1)
    study.save("study.nc")
    pd.testing.assert_frame_equal(bl.load("study.nc").risk(), study.risk())
    study.report("report.html")
    assert Path("report.html").stat().st_size > 50_000

    fit = bl.fit(claims, "pareto")
    assert np.isfinite(az.loo(fit.sample(draws=200).add_log_likelihood()).elpd)
    assert np.isfinite(pm.logp(bl.distributions.Pareto.dist(2.0, 1000.0), 500.0).eval())
    with Client(processes=False, dashboard_address=None) as client:
        assert len(bl.search(claims, "pareto,lognormal", executor=client.get_executor()).table) == 2


if __name__ == "__main__":
    main()
