"""Read a contact network, with one reader for each format, and the groups of its nodes."""
