"""The table of constructions. A new one is a module with a subclass of ``Model``, and a row here."""

from bayesloss.severity.constructions.base import Model
from bayesloss.severity.constructions.composite import Composite
from bayesloss.severity.constructions.mixture import Mixture
from bayesloss.severity.constructions.mode import ModeMatched
from bayesloss.severity.constructions.single import Single
from bayesloss.severity.constructions.tail import Tail

CONSTRUCTIONS: dict[str, type[Model]] = {
    row.kind: row for row in (Single, Composite, ModeMatched, Mixture, Tail)
}
