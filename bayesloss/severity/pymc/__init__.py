"""The families and constructions in PyMC. ``bayesloss.distributions`` names what is public."""
