"""The number of claims."""
