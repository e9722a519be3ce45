"""bayesloss beside the published procedure in R, on the Danish claims.

Needs ../shared, R, actuar and numDeriv.
"""

import io
import subprocess
import tempfile
import time

import pandas as pd
from measuring import DANISH, SHARED, run_command

import bayesloss as bl


def reached(table: pd.DataFrame) -> str:
    known = pd.read_csv(SHARED / "reference" / "danish_best_known.csv", index_col="model")
    known = known[known.index.str.startswith("composite:")]
    hit = table.set_index("model")["nll"][known.index] <= known["nll"] + 0.1
    interior = hit[known["interior"]]
    return f"{hit.sum()} of {len(hit)} best known optima, {interior.sum()} of {len(interior)} interior ones"


def main() -> None:
    script = ["Rscript", SHARED / "reference" / "baseline.R", DANISH]
    baseline = pd.read_csv(
        io.StringIO(subprocess.run(script, capture_output=True, text=True, check=True).stdout)
    )
    one_pass = baseline["seconds"].sum()
    print(f"R, one pass over the composites: {one_pass:.1f} s; {reached(baseline)}")

    bl.fit(bl.read_claims(DANISH), "composite:gamma:pareto")  # Start-up.
    start = time.perf_counter()
    table = bl.search(bl.read_claims(DANISH), "composite:*", jobs=1, progress=False).table
    seconds = time.perf_counter() - start
    print(
        f"The composites on one core: {seconds:.1f} s, {one_pass / seconds:.1f} times as fast; "
        f"{reached(table)}"
    )

    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (run_command("analyze", DANISH, cache=cache).seconds for _ in range(2))
        search = run_command("search", DANISH, cache=cache).seconds
    run_command(
        "search", DANISH, "--models", "composite:folded_t:gamma:folded_normal,mixture:gamma:gamma:gamma"
    )
    extended = run_command("search", DANISH, "--suite", "extended").seconds
    print(f"search, extended: {extended:.1f} s, {extended / search:.1f} times the standard")
    for name, cost in {
        "search, warm": search,
        "analyze, warm": warm,
        "what a cold start adds": cold - warm,
    }.items():
        print(f"{name}: {cost:.1f} s, {cost / one_pass:.2f} of one pass in R")


if __name__ == "__main__":
    main()
