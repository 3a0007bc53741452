"""Fit each completed data set, and pool the fits."""
