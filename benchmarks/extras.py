"""What risk factors and a programme cost, beside a plain analysis. Needs ../shared."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import DANISH, SHARED, Cost, run_command

PROGRAMME = Path(__file__).resolve().parents[1] / "examples" / "programme.toml"


def show(name: str, cost: Cost, plain: Cost) -> None:
    ratio = cost.seconds / plain.seconds
    print(f"{name}: {cost.seconds:.1f} s, {ratio:.2f} times the plain analysis, {cost.gib:.2f} GiB")


def with_terms(folder: str, size: int = 100_000, terms: int = 20) -> list[object]:
    generator, path = np.random.default_rng(0), Path(folder, "terms.csv")
    book = pd.DataFrame(generator.normal(size=(size, terms))).add_prefix("x")
    scales = np.exp(book.to_numpy() @ np.linspace(-0.2, 0.2, terms))
    book.assign(loss=1000 * generator.pareto(2.5, size) * scales).to_csv(path, index=False)
    return [path, "--amount", "loss", "--formula", " + ".join(book.columns), "--models", "burr,tail:*"]


def main() -> None:
    wisconsin = "analyze", SHARED / "data" / "wisconsin.csv", "--date", "year"
    plain = run_command(*wisconsin)
    show("wisconsin, by entity and year", run_command(*wisconsin, "--formula", "entity", "--trend"), plain)
    with tempfile.TemporaryDirectory() as folder:
        show("100,000 simulated claims with 20 terms", run_command("analyze", *with_terms(folder)), plain)
        plain = run_command("analyze", DANISH, out=folder)
        show("price, five layers on the Danish study", run_command("price", folder, PROGRAMME), plain)


if __name__ == "__main__":
    main()
