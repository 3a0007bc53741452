"""Reading files, checking frames, and example data."""
