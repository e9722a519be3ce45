"""Distributions of one claim: the constructions, their coordinates and parameters, and risk measures."""
