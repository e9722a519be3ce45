"""The table of constructions. A new one is a module with a subclass of ``Model``, and a row here."""

from bayesloss.severity.constructions.base import Model
from bayesloss.severity.constructions.bending import Bending
from bayesloss.severity.constructions.composite import Composite
from bayesloss.severity.constructions.long_composite import LongComposite
from bayesloss.severity.constructions.long_mixture import LongMixture
from bayesloss.severity.constructions.mixture import Mixture
from bayesloss.severity.constructions.mode import ModeMatched
from bayesloss.severity.constructions.single import Single
from bayesloss.severity.constructions.tail import Tail

ROWS: tuple[type[Model], ...] = (
    Single,
    Composite,
    LongComposite,
    ModeMatched,
    Mixture,
    LongMixture,
    Tail,
    Bending,
)
# For each kind, its first row.
CONSTRUCTIONS = {row.kind: next(first for first in ROWS if first.kind == row.kind) for row in ROWS}
