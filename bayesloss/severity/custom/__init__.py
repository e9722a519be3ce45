"""Posteriors that were sampled elsewhere, and averages of studies."""
