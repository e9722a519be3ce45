"""What is still to be paid on claims that have happened."""
