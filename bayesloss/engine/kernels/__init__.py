"""Compiled scalar mathematics. Nothing here knows of PyTensor.

A kernel is the distribution of z = power * (log x - location), with up to two shapes ``a`` and ``b``. It is a
row in ``table.py`` and a module with these functions:

``log_norm(a, b)``
    the log of the normalising constant, and its derivatives in log a and log b;
``log_shape(z, a, b)``
    the rest of the log density, and its derivatives in z (the slope), log a and log b;
``log_tails(z, a, b)``
    the log CDF and the log survival function;
``bend(z, a, b)``
    the derivatives of the slope in z, log a and log b;
``inverse_slope(slope, a, b)``
    the z that has this slope, and its derivatives in the slope, log a and log b;
``tilted(low, high, width, a, b, tilt)``
    E[exp(tilt z); low < z <= high] as a ``Tilted``: a factor times a probability, or times an integral.

A module may also have its own version of any function in ``defaults.py``; and ``log_shape_at(z, odds, a,
b)``, if its ``log_shape`` starts from ``lesser_odds(z)``. A family that has only a log density and a log
survival function needs no module: see ``numerical.py``.
"""
