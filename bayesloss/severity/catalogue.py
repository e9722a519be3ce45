"""Models by name: one family, or two in a composite, a mode-matched composite or a mixture."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from itertools import product

from bayesloss.common.errors import InputError
from bayesloss.severity.families import FAMILIES, Family, family

KINDS = ("single", "composite", "mode", "mixture")

# The sixteen families that Grün and Miljkovic (2019) pair.
SIXTEEN = (
    "burr",
    "exponential",
    "gamma",
    "generalized_pareto",
    "inverse_burr",
    "inverse_exponential",
    "inverse_gamma",
    "inverse_gaussian",
    "inverse_paralogistic",
    "inverse_pareto",
    "inverse_weibull",
    "loglogistic",
    "lognormal",
    "paralogistic",
    "pareto",
    "weibull",
)


@dataclass(frozen=True)
class Model:
    """A construction and its families: head and tail, or a mixture's two in alphabetical order."""

    kind: str
    families: tuple[Family, ...]

    @property
    def name(self) -> str:
        names = [row.name for row in self.families]
        return names[0] if self.kind == "single" else ":".join([self.kind, *names])

    @property
    def k(self) -> int:
        """The number of free parameters."""
        extra = {"mode": -1, "mixture": 1}.get(self.kind, 0)
        if self.kind == "composite" and self.families[1].is_power_law:  # Its scale cancels.
            extra = -1
        return sum(len(row.parameters) for row in self.families) + extra

    @property
    def is_spliced(self) -> bool:
        return self.kind in ("composite", "mode")


def model(name: str) -> Model:
    """The model of this name, if it is mathematically possible."""
    kind, *names = (part.strip() for part in str(name).lower().split(":"))
    if not names:
        return Model("single", (family(kind),))
    if kind not in KINDS[1:] or len(names) != 2:
        raise InputError(
            f"There is no model {name!r}. "
            "A model is FAMILY, composite:HEAD:TAIL, mode:HEAD:TAIL or mixture:A:B."
        )
    rows = tuple(family(part) for part in (sorted(names) if kind == "mixture" else names))
    for row in rows:
        if kind == "mode" and not row.can_have_mode:
            raise InputError(f"There is no model {name!r}: the density of {row.name} has no peak to match.")
    if kind == "composite" and all(row.is_power_law for row in rows):
        raise InputError(
            f"There is no model {name!r}: two power laws join smoothly only if they are the same."
        )
    return Model(kind, rows)


@cache
def standard_models() -> tuple[Model, ...]:
    """The standard suite."""
    singles = sorted((*SIXTEEN, "log_moyal"))
    peaked = [name for name in singles if FAMILIES[name].can_have_mode]
    names = [
        *singles,
        *(f"composite:{head}:{tail}" for head, tail in product(SIXTEEN, SIXTEEN)),
        *(f"mode:{head}:{tail}" for head, tail in product(peaked, [*peaked, "stoppa"])),
        *(f"mixture:{one}:{two}" for one, two in product(SIXTEEN, SIXTEEN) if one <= two),
    ]
    return tuple(map(model, names))


def _matching(pattern: str) -> list[Model]:
    if not any(character in pattern for character in "*?["):
        return [model(pattern)]
    # A pattern with no colon names single families, except the lone star, which is everything.
    found = [
        candidate
        for candidate in standard_models()
        if (":" in pattern or pattern == "*" or candidate.kind == "single")
        and any(fnmatchcase(name, pattern) for name in _spellings(candidate))
    ]
    if not found:
        raise InputError(f"No model of the standard suite matches {pattern!r}.")
    return found


def _spellings(candidate: Model) -> list[str]:
    names = [row.name for row in candidate.families]
    if candidate.kind == "single":
        return [candidate.name, f"single:{candidate.name}"]
    return [candidate.name] + ([f"mixture:{names[1]}:{names[0]}"] if candidate.kind == "mixture" else [])


def select(patterns: str | Iterable[str] | None) -> list[Model]:
    """The models with these names, and those of the standard suite that match these patterns, once each."""
    if patterns is None:
        return list(standard_models())
    parts = patterns.split(",") if isinstance(patterns, str) else list(patterns)
    found = [match for part in parts if part.strip() for match in _matching(part.strip().lower())]
    if not found:
        raise InputError("No model was named. Give names or patterns, such as 'composite:*,burr'.")
    return list(dict.fromkeys(found))
