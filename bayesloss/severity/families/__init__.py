"""The families of distributions, their parameters, and the pieces that models are made of."""
