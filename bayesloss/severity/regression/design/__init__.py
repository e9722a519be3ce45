"""Risk factors as columns of numbers: the design of a regression, and the profile that figures describe."""
