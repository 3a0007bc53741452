"""A frame's columns as numbers, signs of faults in them, and example data."""
