"""What was seen, and what is valued: periods, cover, exposures, the index, the pattern and the treaty."""
