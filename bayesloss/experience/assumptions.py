"""How the claims were observed, and what moves their scale. JSON can hold all of it."""

import json
from dataclasses import dataclass, fields
from typing import Self

from bayesloss.common.errors import InputError

type Cell = str | float
type Columns = dict[str, list[Cell]]  # A small table.

_LONGEST_FORMULA = 2000


@dataclass(frozen=True)
class Effects:
    """The arguments of ``analyze`` of these names, with every table read. An index is a rate or a table.

    The last three are no arguments. ``ahead`` gives the segments of a book the whole book's year ahead. A
    study of format 2 has ``whole_mix``: its one claim has the mix of risks of all the claims, whatever their
    years and deductibles. Under ``own_risks`` the claims differ by a user's model, and by no formula of ours.
    """

    formula: str | None = None
    at: Columns | None = None
    pool: str | None = None
    trend: bool = False
    index: float | Columns | None = None
    as_at: str | None = None
    development: Columns | None = None
    valued: str | None = None
    year_starts: int | None = None
    exposures: Columns | None = None
    observed: list[str] | None = None
    above: float | None = None
    ahead: int | None = None
    whole_mix: bool = False
    own_risks: bool = False

    def __post_init__(self) -> None:
        for name in ("formula", "pool"):
            text = getattr(self, name)
            if text is not None and not (isinstance(text, str) and 0 < len(text.strip()) < _LONGEST_FORMULA):
                raise InputError(f"The {name} must be a text that names columns; got {text!r:.80}.")
        if not isinstance(self.trend, bool):
            raise InputError(
                f"The trend is estimated or not: True or False; got {self.trend!r}. A known rate is an index."
            )
        for name, needs, is_met in (
            ("at", "a formula or a pool", self.has_risks),
            ("as_at", "an index or a trend", self.moves_in_time),
            ("valued", "a development pattern", self.development),
        ):
            if getattr(self, name) is not None and not is_met:
                raise InputError(f"--{name.replace('_', '-')} ({name}= in Python) needs {needs}.")

    @classmethod
    def names(cls) -> list[str]:
        return [x.name for x in fields(cls) if x.name not in ("ahead", "whole_mix", "own_risks")]

    @classmethod
    def stored(cls, given: object) -> Self:
        return cls(**given) if isinstance(given, dict) else cls()

    @property
    def moves_in_time(self) -> bool:
        return self.trend or self.index is not None

    @property
    def has_risks(self) -> bool:
        return bool(self.formula or self.pool or self.own_risks)

    @property
    def moves_claims(self) -> bool:
        return self.moves_in_time or self.has_risks or bool(self.development)

    @property
    def in_use(self) -> list[str]:
        return [name for name in self.names() if getattr(self, name) is not getattr(Effects, name)]

    def __hash__(self) -> int:
        return hash(json.dumps(vars(self)))
