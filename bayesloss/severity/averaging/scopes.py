"""A scope is one average of models: of all, of one kind, or of the whole-range models by BIC."""

from bayesloss.severity.constructions import CONSTRUCTIONS

SCOPES = (
    {"all": "all models"} | {kind: row.title for kind, row in CONSTRUCTIONS.items()} | {"bic": "BIC average"}
)
