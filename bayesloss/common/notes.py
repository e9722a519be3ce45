"""What a reader should know about a result, as data. Each subject keeps its words in a ``notes.py``.

A sentence is a format string, with these specifications besides Python's own: ``{x:amount}``,
``{x:percent}``, ``{x:figure}`` for a measure and a level, ``{n:plural claim}``, ``{x:list}`` for texts,
``{x:each amount}`` for a mapping ("5 for all, 7 for tail"),
``{x:some}`` for the first three, and
``{x:if some words}`` for words that appear only where the value is true.
"""

from collections.abc import Callable, Mapping
from string import Formatter
from typing import Literal, NamedTuple

from bayesloss.common import text

type Severity = Literal["info", "doubt"]
"""``info`` says how a result came about, and ``doubt`` why it may be wrong."""

_STYLES: dict[str, Callable[..., str]] = {
    "amount": text.amount,
    "percent": text.percent,
    "figure": lambda figure: text.figure_name(*figure),
    "plural": text.plural,
    "list": lambda items, separator=", ": separator.join(map(str, items)),
    "each": lambda values, style: ", ".join(f"{_STYLES[style](x)} for {key}" for key, x in values.items()),
    "some": lambda names: ", ".join(names[:3] + ["..."][: len(names) > 3]),
    "if": lambda holds, words: words if holds else "",
}


class _Formatter(Formatter):
    def format_field(self, value: object, specification: str) -> str:
        style, *argument = specification.split(" ", 1)
        return _STYLES[style](value, *argument) if style in _STYLES else format(value, specification)


class Note(str):
    """A sentence that knows its code and its values, which JSON can hold. No logic reads the words."""

    code: str
    values: Mapping[str, object]
    severity: Severity


class Wording(NamedTuple):
    """A subject's sentences, by their codes. Calling it makes a note."""

    info: dict[str, str]
    doubts: dict[str, str]

    def __call__(self, code: str, /, **values: object) -> Note:
        is_info = code in self.info
        note = Note(_Formatter().vformat((self.info if is_info else self.doubts)[code], (), values))
        note.code, note.values, note.severity = code, values, "info" if is_info else "doubt"
        return note
