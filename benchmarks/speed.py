"""bayesloss beside the published procedure in R, which takes one "pass".

Needs ../shared, R, actuar and numDeriv.
"""

import io
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from timeit import repeat

import numpy as np
import pandas as pd
from measuring import DANISH, SHARED, run_command

import bayesloss as bl
from bayesloss.severity.fitting.data import prepare

FEW = SHARED / "faults" / "few-large-losses.csv", "--deductible", 250_000
TREATY = "--retention", 1e6, "--limit", 1e6, "--aggregate-limit", 2e6


def reached(table: pd.DataFrame) -> str:
    known = pd.read_csv(SHARED / "reference" / "danish_best_known.csv", index_col="model")
    known = known[known.index.str.startswith("composite:")]
    hit = table.set_index("model")["nll"][known.index] <= known["nll"] + 0.1
    interior = hit[known["interior"]]
    return f"{hit.sum()} of {len(hit)} best known optima, {interior.sum()} of {len(interior)} interior ones"


def timed[T](work: Callable[[], T]) -> tuple[float, T]:
    start, result = time.perf_counter(), work()
    return time.perf_counter() - start, result


def typical(*arguments: object) -> float:
    """A short command may fall wholly in a slow spell of the machine, which a pass of R outlasts."""
    return median(run_command(*arguments).seconds for _ in range(3))


def first_and_second() -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        return [run_command("analyze", DANISH, cache=cache).seconds for _ in range(2)]


def in_r(names: Sequence[str]) -> pd.DataFrame:
    pairs = [name.removeprefix("composite:") for name in names]
    script = ["Rscript", SHARED / "reference" / "baseline.R", DANISH, *pairs]
    return pd.read_csv(io.StringIO(subprocess.run(script, capture_output=True, text=True, check=True).stdout))


def search() -> tuple[float, pd.DataFrame]:
    claims = bl.read_claims(DANISH)  # Anew, or the last search's optima would be remembered.
    return timed(lambda: bl.search(claims, "composite:*", jobs=1, progress=False).table)


def composites() -> pd.Series:
    """Each model's seconds in a pass. Quarters of it take turns with our searches, to share slow spells."""
    table, quarters, times = search()[1], [], []
    for names in np.array_split(np.sort(table["model"]), 4):
        times += [search()[0]]
        quarters += [in_r(names)]
        times += [search()[0]]
    one_pass, seconds = (baseline := pd.concat(quarters))["seconds"].sum(), np.mean(times)
    print(f"R, one pass over the composites: {one_pass:.1f} s; {reached(baseline)}")
    ratio = one_pass / seconds
    print(f"The composites on one core: {seconds:.1f} s, {ratio:.1f} times as fast; {reached(table)}")
    return baseline.set_index("model")["seconds"]


def pass_just_now(in_pass: pd.Series) -> float:
    """From models that are spread over the pass. One more goes first, while R compiles."""
    some = in_pass.iloc[7::17]
    again = in_r([in_pass.index[0], *some.index])["seconds"].iloc[1:]
    return in_pass.sum() * again.sum() / some.sum()


def gradients() -> None:
    """The floor is NumPy's exp and log1p of each distinct claim, in arrays that are already there."""
    data, times = prepare(claims := bl.read_claims(DANISH)), 2000
    y, scratch = data.working.points[0], np.empty(data.working.points.shape[1])
    floor = min(repeat(lambda: np.log1p(np.exp(y, out=scratch), out=scratch), number=times))
    for name in ("burr", "composite:weibull:inverse_weibull", "mixture:burr:burr"):
        optimum = bl.fit(claims, name).optimum
        objective, xs = data.objective(optimum.model), np.tile(optimum.x, (times, 1))
        seconds = min(repeat(partial(objective.gradient, xs), number=1))
        print(f"A gradient of {name}: {1e6 * seconds / times:.1f} µs, {seconds / floor:.2f} times its floor")


def samples(folder: str) -> Iterator[tuple[str, list[object]]]:
    """The first sample of 1,000 claims from each book of the back-test."""
    protocol = runpy.run_path(str(SHARED / "reference" / "backtest.py"))
    for name, deductible in protocol["DEDUCTIBLES"].items():
        path = Path(folder, f"{name}.csv")
        pd.DataFrame({"loss": protocol["sample"](name, protocol["read"](name), 1000, 0)}).to_csv(
            path, index=False
        )
        yield name, [path, "--deductible", deductible]


def commands(folder: str) -> Iterator[dict[str, float]]:
    cold, warm = np.median([first_and_second() for _ in range(3)], axis=0)
    yield {"analyze": warm, "what a first run adds": cold - warm}
    every_graph = (
        "composite:folded_t:gamma:folded_normal,mixture:gamma:gamma:gamma,mixture:gamma:gamma,tail:*"
    )
    run_command("analyze", DANISH, "--models", f"composite:gamma:pareto,{every_graph}")
    yield {"analyze --suite tail": typical("analyze", DANISH, "--suite", "tail")}
    for name, source in samples(folder):
        try:
            yield {f"analyze, 1,000 claims of {name}": run_command("analyze", *source).seconds}
        except subprocess.CalledProcessError as error:
            print(f"analyze, 1,000 claims of {name}: no result, and the exit code {error.returncode}")
    yield {"analyze, 24 large losses": run_command("analyze", *FEW, out=folder).seconds}
    yield {"reserve on those, with an aggregate limit": typical("reserve", folder, *TREATY)}
    yield {"search": typical("search", DANISH)}
    yield {"search --suite extended": typical("search", DANISH, "--suite", "extended")}


def main() -> None:
    in_pass = composites()
    gradients()
    passes = [pass_just_now(in_pass)]
    with tempfile.TemporaryDirectory() as folder:
        for figures in commands(folder):
            passes.append(pass_just_now(in_pass))
            for name, seconds in figures.items():
                whole, paced = seconds / in_pass.sum(), seconds / np.mean(passes[-2:])
                print(f"{name}: {seconds:.1f} s, {whole:.2f} of the pass, {paced:.2f} at R's pace around it")


if __name__ == "__main__":
    main()
