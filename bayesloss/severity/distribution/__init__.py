"""A distribution of one claim, and the risk measures that follow from it."""
