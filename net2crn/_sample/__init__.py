"""Sample the full network, statistically exactly. It is the reference where the exact solver cannot go."""
