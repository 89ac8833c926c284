"""Exact laws of the full chain, of its lumpings, and of master equations."""
