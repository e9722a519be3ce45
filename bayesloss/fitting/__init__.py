"""Maximum likelihood: the claims as the likelihood sees them, starts, the search, status, goodness of fit."""
