"""Read a model file, and the events and other options that add to it."""
