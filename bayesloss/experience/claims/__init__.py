"""The Claims type, and what each of its rows says about a loss."""
