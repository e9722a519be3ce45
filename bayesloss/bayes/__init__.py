"""Priors, sampling, diagnostics, leave-one-out, and the distributions for PyMC."""
