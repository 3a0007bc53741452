"""Reading data files, and writing CSV."""
