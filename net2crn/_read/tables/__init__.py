"""Open a file, and split it into cells, numbers and dates. Networks, groups and counts all come this way."""
