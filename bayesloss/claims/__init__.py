"""Claims, and the ways to get them: from arrays, from files and from the named data sets."""

import bayesloss.claims.datasets as datasets
from bayesloss.claims.core import Claims, as_claims, described, notes_of
from bayesloss.claims.dates import period
from bayesloss.claims.reader import read_claims

__all__ = ["Claims", "as_claims", "datasets", "described", "notes_of", "period", "read_claims"]
