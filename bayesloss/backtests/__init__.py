"""Analyses of parts of a book, held against the claims that they did not see."""
