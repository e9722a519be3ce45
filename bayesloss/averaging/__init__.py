"""Weights of models, Occam's window, and risk figures averaged over models."""
