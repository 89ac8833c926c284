"""Measure a reduction against the full chain."""
