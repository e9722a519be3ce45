"""Fit a paper's models from scratch, and set its printed figures beside ours."""
