"""What every layer may use: errors, notes, options, workers, caches and whole-file writes."""
