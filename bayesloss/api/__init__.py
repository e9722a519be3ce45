"""What users hold and call: thin faces over the records, and the functions that make them."""
