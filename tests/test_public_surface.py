"""What the first release offered still exists, and all that is public is documented. Additions pass."""

import ast
import inspect
import json
import re
from functools import cached_property
from pathlib import Path

import pytest

import bayesloss as bl
from bayesloss.severity.constructions import CONSTRUCTIONS

from .make_public_surface import arguments, columns, flags, held, public

PINNED = json.loads(Path(__file__).with_name("public_surface.json").read_text())
# Defaults that were changed on purpose, as they are written now. The changelog explains each. A flag is
# "command --flag", and an argument "dotted.name(argument)".
CHANGED = {
    "distributions.Composite.dist(root)": "None",
    "reserve --out": "None",  # The study's folder.
    **dict.fromkeys(("reserve --policy-limit", "price --policy-limit"), "None"),  # The listing's limits.
    **dict.fromkeys(
        ("Study.reserve(policy_limit)", "Study.layer(policy_limit)", "price(policy_limit)"), "None"
    ),
}
# Classes that users are given, and never make.
RESULTS = {"Average", "Backtest", "Distribution", "Fit", "OpenClaims", "Posterior", "Price", "Ranking"}
RESULTS |= {"Reserve", "Study"}
PACKAGE = Path(bl.__file__).parent


@pytest.fixture(scope="module")
def objects():
    return held()


@pytest.fixture(scope="module")
def things(objects):
    return public(objects)


def as_changed(name, old):
    """A function's pinned arguments, with the defaults that were changed."""
    return [[*each[:2], CHANGED[key]] if (key := f"{name}({each[0]})") in CHANGED else each for each in old]


def still_takes(old, new):
    """Whether each call that the old arguments allowed means the same under the new."""
    by_position = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    added = [argument for argument in new if argument not in old]
    return (
        new[: len(by_position)] == by_position
        and all(argument in new for argument in old)
        and all(len(argument) == 3 or argument[1].startswith("VAR_") for argument in added)
    )


@pytest.mark.parametrize(
    ("new", "passes"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_the_comparison_tells_an_addition_from_a_loss(new, passes):
    assert still_takes(arguments(lambda a, b=1, *, c=2: 0), arguments(new)) == passes


def test_no_name_or_argument_is_lost(things):
    assert set(PINNED["names"]) - set(things) == set()
    called = {name: as_changed(name, old) for name, old in PINNED["names"].items() if old is not None}
    assert [name for name, old in called.items() if not still_takes(old, arguments(things[name]))] == []


def test_no_command_or_flag_is_lost():
    now = flags()
    pinned = {flag: [CHANGED.get(flag, old[0]), *old[1:]] for flag, old in PINNED["flags"].items()}
    assert {flag: now.get(flag) for flag in pinned} == pinned
    assert [
        flag
        for flag in now.keys() - PINNED["flags"].keys()
        if flag.split()[0] in {old.split()[0] for old in PINNED["flags"]} and now[flag][0] == "required"
    ] == []


def test_no_file_or_column_is_lost(tmp_path):
    now = columns(tmp_path)
    kept = {file: [name for name in now[file] if name in old] for file, old in PINNED["columns"].items()}
    assert kept == PINNED["columns"]


def compares_a_kind(node):
    """With the name of a construction, that is. Looking a kind up in a table is no comparison."""
    if isinstance(node, ast.MatchValue):
        return getattr(node.value, "value", None) in CONSTRUCTIONS
    if not isinstance(node, ast.Compare):
        return False
    sides = [node.left, *node.comparators]
    written = [getattr(item, "value", None) for side in sides for item in getattr(side, "elts", [side])]
    is_kind = any(re.search(r"(?<!dtype)(\.kind|\['kind'\])$", ast.unparse(side)) for side in sides)
    is_named = any(re.search(r"kind|scope", ast.unparse(side)) for side in sides)
    return (is_kind and isinstance(node.ops[0], ast.Eq | ast.NotEq)) or (
        is_named and any(value in CONSTRUCTIONS for value in written)
    )


def test_only_the_constructions_compare_kinds():
    for text in ("fit.kind == other", "kind in ('single', 'mode')", "table['kind'] != 'mixture'"):
        assert compares_a_kind(ast.parse(text, mode="eval").body)
    found = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "constructions"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if compares_a_kind(node)
    ]
    assert found == []


def lacks(thing):
    """What its docstring should have, and has not."""
    if not (text := inspect.getdoc(thing)):
        return ["a docstring"]
    if ":meta private:" in text or (isinstance(thing, type) and thing.__name__ in RESULTS):
        return []
    if not (taken := arguments(thing)) and not inspect.isroutine(thing):
        return []
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.M | re.S)
    heads = re.findall(r"^[^\s:][^:\n]*", section[1] if section else "", re.M)
    missing = [name for name, *_ in taken or () if name not in re.findall(r"\w+", " ".join(heads))]
    gives = inspect.isfunction(getattr(thing, "__func__", thing)) and thing.__annotations__.get("return")
    return missing + (["Returns"] if gives and "\nReturns\n-------\n" not in text else [])


def test_all_that_is_public_is_documented(objects, things):
    described = {
        name: thing
        for name, thing in things.items()
        if callable(thing) or isinstance(thing, property | cached_property)
    }
    found = {name: lacks(thing) for name, thing in described.items()}
    found |= {f"class {name}": ["a docstring"] for name, thing in objects.items() if not type(thing).__doc__}
    assert {name: missing for name, missing in found.items() if missing} == {}
