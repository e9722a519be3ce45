"""When the claims happened: the record's span and grain, and their price level and development."""
