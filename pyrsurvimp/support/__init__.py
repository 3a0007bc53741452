"""Errors, seeds, limits, notes, progress and safe writing, which every floor uses."""
