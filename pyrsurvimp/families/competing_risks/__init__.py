"""Cause-specific Cox models."""
