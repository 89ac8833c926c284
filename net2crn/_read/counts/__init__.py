"""Read the observed counts of an outbreak."""
