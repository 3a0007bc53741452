"""Checks of the data and of what an analysis assumes."""
