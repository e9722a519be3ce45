"""Maximum likelihood for one model: the claims as the likelihood sees them, starts, optima and statuses."""
