"""Exact probability by variable elimination, whose cost follows a circuit's treewidth and not a diagram's size.

Reference: Dechter, "Bucket elimination: a unifying framework for reasoning" (1999).
"""
