"""A report lists its study's own pictures, so that a reserve or a price need not draw them again."""

import hashlib
import html
import json
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from bayesloss.report import gallery
from bayesloss.report.gallery import Picture, Pictures
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.store import sections

_LIST = re.compile(r'<meta name="pictures" content="([^"]*)">')
_SOURCE = re.compile(rf'src="({re.escape(gallery.INLINE)}[\w+/=]*)"')


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _mark(study: StudyRecord) -> str:
    """The same figures can come from claims with other dates, or from other models that hold no weight."""
    ranking = study.table[["model", "status", "nll"]].to_csv()
    figures = study.risk[["estimate", "lower", "upper"]].to_csv()
    options = float(study.options.window), json.dumps(vars(study.options.effects), default=float)
    return _digest(repr((version("bayesloss"), figures, study.claims.digest(), options, ranking)))


def listed(study: StudyRecord, drawn: Pictures) -> str:
    parts = {name: [x._replace(source=_digest(x.source)) for x in part] for name, part in drawn.items()}
    return json.dumps({_mark(study): parts})


def taken_from(path: Path, study: StudyRecord) -> Pictures | None:
    """If that is a whole report of this study."""
    with suppress(*sections.UNREADABLE):
        text = sections.start_of(path)
        parts = json.loads(html.unescape(_LIST.findall(text)[0]))[_mark(study)]
        sources = {_digest(source): source for source in _SOURCE.findall(text)}
        return {
            name: [Picture(title, caption, sources[key]) for title, caption, key in parts[name]]
            for name in gallery.PARTS
        }
    return None
