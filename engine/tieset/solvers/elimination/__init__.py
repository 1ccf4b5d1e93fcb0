"""Exact probability by variable elimination: its cost follows a circuit's treewidth, not a diagram's size."""
