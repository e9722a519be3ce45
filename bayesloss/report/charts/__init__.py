"""The plots. ``bayesloss.plots`` names those that are public."""
