"""A period's total: transforms, simulation and layers."""
