"""Scale regressions: a claim is exp(x·β) times a draw of a model.

A pilot fit gives coefficients by which all claims are rescaled to the centre of the design, and the search
runs on those. A model's last coordinates are then its coefficients less the pilot's, times their columns'
spread.
"""
