"""The size of one claim: its distributions, their fits and posteriors, and the average of many."""
