"""Bayesian modelling of heavy-tailed insurance claims."""
