"""A study's own pictures, kept beside its report so that a reserve or a price need not draw them again."""

import hashlib
import json
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from bayesloss.common.errors import InputError
from bayesloss.common.files import whole
from bayesloss.output import gallery, sections
from bayesloss.output.gallery import Picture, Pictures
from bayesloss.results.study import StudyRecord

_NAME = ".pictures.json"


def _mark(study: StudyRecord) -> str:
    """The same figures can come from claims with other dates, or from other models that hold no weight."""
    ranking = study.table[["model", "status", "nll"]].to_csv()
    parts = version("bayesloss"), sections.mark(study), study.claims.digest(), study.options.window, ranking
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def drawn(study: StudyRecord, folder: Path) -> Pictures:
    """Draw them, and keep them if that can be done."""
    pictures = gallery.of_study(study)
    with suppress(OSError, InputError), whole(folder / _NAME) as draft:
        draft.write_text(json.dumps({"study": _mark(study), "pictures": pictures}), encoding="utf-8")
    return pictures


def kept(study: StudyRecord, folder: Path) -> Pictures:
    """They are drawn again if the folder has none of this study."""
    with suppress(*sections.UNREADABLE):
        stored = sections.read(folder / _NAME)
        pictures = {name: [Picture(*each) for each in stored["pictures"][name]] for name in gallery.PARTS}
        is_sound = all(each.source.startswith(gallery.INLINE) for part in pictures.values() for each in part)
        if is_sound and stored["study"] == _mark(study):
            return pictures
    return drawn(study, folder)
