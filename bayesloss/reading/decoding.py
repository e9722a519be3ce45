"""Bytes to text."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import option

BLOCK = 1 << 22
_MARKS = {
    "\ufeff".encode(f"utf-{bits}-{order}"): f"utf-{bits}" for bits in (32, 16) for order in ("le", "be")
}
# A byte that is not UTF-8 arrives as a surrogate, and leaves as the letter that it is in Western Windows.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SURROGATE = re.compile("[\udc80-\udcff]")
GUESSED = note("guessed_encoding")


def _marked(start: bytes) -> str | None:
    for mark, encoding in (_MARKS | {codecs.BOM_UTF8: "utf-8"}).items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def blocks(file: IO[bytes], name: str, encoding: str | None, notes: list[Note]) -> Iterator[str]:
    """The text in blocks of whole lines, each of which ends in a line feed."""
    marked = _marked(file.read(1024))
    file.seek(0)
    codec = encoding or marked or "utf-8"
    lenient = not encoding and codec == "utf-8"
    try:
        "".encode(codec)
        decoder = codecs.getincrementaldecoder(codec)("surrogateescape" if lenient else "strict")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; examples are utf-8, utf-16, cp1252, gbk.") from None
    lines, rest = io.IncrementalNewlineDecoder(decoder, translate=True), ""
    while True:
        data = file.read(BLOCK)
        try:
            text = rest + lines.decode(data, final=not data)
        except UnicodeError as error:
            advice = f"Give the right encoding with {option('encoding', 'NAME')}."
            raise InputError(f"{name}: it is not valid {codec} ({error}). {advice}") from None
        if not text.isascii() and _SURROGATE.search(text):
            text = text.translate(_WESTERN)
            notes += [] if GUESSED in notes else [GUESSED]
        # Byte-order marks, padding, and the end-of-file mark of DOS.
        text = text.replace("\ufeff", "").replace("\0", " ").replace("\x1a", " ")
        if not data:
            yield from [text.removesuffix("\n") + "\n"] if text else []
            return
        cut = text.rfind("\n") + 1
        text, rest = text[:cut], text[cut:]
        if len(rest) > max(BLOCK, 1 << 20):
            raise InputError(f"{name}: expected a claim on each line, but a line is over a megabyte long.")
        if text:
            yield text
