"""The families and constructions as PyMC distributions. ``bayesloss.distributions`` is their public name."""
