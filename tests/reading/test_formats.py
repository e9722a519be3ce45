"""Random tables, written in random mixtures of the formats, read back exactly."""

import csv
import datetime
import io
import random

import openpyxl
import pandas as pd
import polars as pl
import pytest

from bayesloss.common.errors import InputError
from bayesloss.reading.claims import read_claims

STYLES = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")]
CURRENCIES = ["{}", "{}", "${}", "{} €", "EUR {}", "{} kr.", "£ {}", " {} "]
FLAGS = [("no", "yes"), ("FALSE", "TRUE"), ("0", "1"), ("N", "Y")]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d %H:%M"]
LINES = ["Fire", "Motor, private", "Véhicule", "a;b", 'the "big" one', "Total loss"]
NAMES = {"amount": "Incurred", "deductible": "Excess", "limit": "Policy limit", "censored": "Open"}
NAMES |= {"date": "Occurred", "by": "Line"}


def random_claims(rng):
    rows = []
    for _ in range(rng.choice([5, 8, 30, 350])):
        deductible = rng.choice([0, 500, 5000])
        amount = round(deductible + 1 + rng.lognormvariate(7, 2.5), 2)
        limit = rng.choice([None, 1e12])
        date = datetime.date(2000, 1, 1) + datetime.timedelta(rng.randrange(9000))
        rows.append([amount, deductible, limit, rng.random() < 0.2, date, rng.choice(LINES)])
    rows[0][3:] = False, datetime.date(2010, 5, 27), "Fire"  # settles the order of day and month
    return [dict(zip(NAMES, row, strict=True)) for row in rows]


def money(rng):
    (group, mark), currency = rng.choice(STYLES), rng.choice(CURRENCIES)
    marks = str.maketrans({",": group, ".": mark})
    return lambda x: "" if x is None else currency.format(f"{x:,.2f}".translate(marks))


def random_grid(rng, rows, native=0.0):
    """The cells, and the options that name the columns. `native` is the share of cells not made text."""
    roles = ["amount", *rng.sample(list(NAMES)[1:], rng.randrange(6))]
    rng.shuffle(roles)
    number, flags, dates = money(rng), rng.choice(FLAGS), rng.choice(DATES)
    writers = {"censored": flags.__getitem__, "date": lambda date: date.strftime(dates), "by": str}

    def cell(role, value):
        typed = rng.random() < native and value != rows[0]["date"]
        return value if typed else writers.get(role, number)(value)

    grid = [[cell(role, row[role]) for role in roles] for row in rows]
    if rng.random() < 0.4 and len(roles) > 1:
        total = [number(sum(row["amount"] for row in rows)) if role == "amount" else "" for role in roles]
        total[total.index("")] = rng.choice(["Total", "TOTAL", "Grand total:", ""])
        grid.append(total)
    for _ in range(rng.randrange(3)):
        grid.insert(rng.randrange(1, len(grid) + 1), [""] * len(roles) if len(roles) > 1 else [])
    margin = rng.random() < 0.2
    if rng.random() < 0.8:
        spell = rng.choice([str, str.upper, str.lower, " {} ".format])
        grid.insert(0, [spell(NAMES[role]) for role in roles])
        options = {role: NAMES[role] for role in roles if role != "amount" or rng.random() < 0.5}
    else:
        options = {role: f"column {i + 1 + margin}" for i, role in enumerate(roles)}
    grid = [[""] * margin + row for row in grid]
    if "column" not in options.get("amount", ""):
        grid = (
            rng.choice([[], [["Claims report 2024"], []], [["Fire, all regions"], ["Run on", "2024-05-01"]]])
            + grid
        )
    return grid, options, roles


def check(claims, rows, roles):
    found = {"amount": claims.amount, "deductible": claims.deductible, "limit": claims.limit}
    found |= {"censored": claims.is_censored, "date": claims.date, "by": claims.segment}
    for role in roles:
        assert found[role].tolist() == [float("inf") if row[role] is None else row[role] for row in rows]


@pytest.mark.parametrize("seed", range(150))
def test_text(read, seed):
    rng = random.Random(seed)
    rows = random_claims(rng)
    grid, options, roles = random_grid(rng, rows)
    quoting, end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting, lineterminator=end).writerows(grid)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    try:
        claims = read(data, **options)
    except InputError as error:  # bare lines such as 12,50 could be two columns
        assert len(roles) == 1 and "two columns" in str(error)
        claims = read(data, decimal=",", **options)
    check(claims, rows, roles)


@pytest.mark.parametrize("seed", range(25))
def test_workbooks(read, seed):
    rng = random.Random(seed)
    rows = random_claims(rng)
    grid, options, roles = random_grid(rng, rows, native=rng.choice([0, 0.5, 1]))
    workbook = openpyxl.Workbook()
    for row in grid:
        workbook.active.append(row)
    workbook.save(data := io.BytesIO())
    check(read(data.getvalue(), **options), rows, roles)


@pytest.mark.parametrize("seed", range(10))
def test_frames_and_parquet(read, seed):
    rows = random_claims(random.Random(seed))
    frame, options = pd.DataFrame(rows), {role: role for role in NAMES}
    check(read_claims(frame, **options), rows, NAMES)
    check(read_claims(pl.DataFrame(rows), **options), rows, NAMES)
    check(read(frame.to_parquet(), **options), rows, NAMES)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_are_read_or_refused_but_never_crash(read, seed):
    rng = random.Random(seed)
    outcomes = set()
    for _ in range(40):
        grid, options, _ = random_grid(rng, random_claims(rng)[:8])
        data = bytearray("\n".join(map(";".join, grid)).encode())
        for _ in range(rng.randrange(6)):
            data[rng.randrange(len(data))] = rng.choice(b'\n\0\xff",;.-(e9 ')
        try:
            outcomes.add(bool((read(bytes(data), **options).amount > 0).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
