"""What a reader should know about a result, as data. The modules here hold all the words, by topic."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bayesloss.common.notes import claims, experience, models, reserves
from bayesloss.common.notes.wording import Severity, worded

_WORDING = claims.WORDING | experience.WORDING | models.WORDING | reserves.WORDING


class Note(NamedTuple):
    """A code and its values, which JSON can hold. ``str`` words it."""

    code: str
    values: Mapping[str, object]

    @property
    def severity(self) -> Severity:
        return _WORDING[self.code][0]

    def __str__(self) -> str:
        return worded(_WORDING[self.code][1], self.values)


def note(code: str, /, **values: object) -> Note:
    return Note(code, values)


def texts(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(map(str, notes))
