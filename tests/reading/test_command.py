"""The options on listings, as any command that takes claims gets them."""

import pytest
import typer
from typer.testing import CliRunner

from bayesloss.cli.source import with_claims

HISTORY = "claim,stand,incurred\nA,2021,10\nB,2021,5\nA,2023,30\n"


def plain(claims: object) -> None:
    print(claims.amount.tolist())


def dated(claims: object, valued: str | None = None, development: str | None = None) -> None:
    print(claims.amount.tolist(), valued)


@pytest.mark.parametrize(
    ("command", "title", "options", "printed"),
    [
        (plain, "stand", "--valued stand", "[5.0, 30.0]"),
        (plain, "valued", "--valued 2022", "[10.0, 5.0]"),
        (plain, "stand", "--id claim --id stand", "[10.0, 5.0, 30.0]"),
        (dated, "stand", "--valued stand", "[5.0, 30.0] None"),
        (dated, "valued", "--valued 2022", "[10.0, 5.0] None"),
        (dated, "valued", "--valued 2022 --development pattern.csv", "[10.0, 5.0] 2021-12-31"),
        (dated, "stand", "--valued 2024 --repeats sum", "[5.0, 40.0] 2024"),
    ],
)
def test_valued_names_a_column_or_a_day(command, title, options, printed):
    app = typer.Typer()
    app.command()(with_claims(command))
    result = CliRunner().invoke(app, ["-", *options.split()], input=HISTORY.replace("stand", title))
    assert result.stdout.strip() == printed
