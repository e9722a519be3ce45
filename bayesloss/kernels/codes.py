"""The numbers by which compiled code tells kernels apart."""

BETA, GAMMA, MIRRORED_GAMMA, NORMAL, INVERSE_GAUSSIAN, STOPPA = range(6)

# A family's code is its kernel's number plus a flag for each shape that it leaves free.
# Derivatives of probabilities are costly, and are taken only in the flagged shapes.
KERNEL_BITS = 7
FREE_A = 8
FREE_B = 16
