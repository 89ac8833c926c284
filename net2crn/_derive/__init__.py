"""Derive the linear noise approximation and closed moment equations from a reaction network."""
