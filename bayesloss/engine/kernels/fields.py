"""In compiled code a piece is a run of floats in an array, in the order of these names."""

CODE, LOG_A, LOG_B, LOG_POWER, LOCATION, LOG_WEIGHT, START, END = range(8)
SIZE = 8
