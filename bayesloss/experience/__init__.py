"""What was seen, and what is valued: claims, periods, cover, the index and the pattern of development."""
