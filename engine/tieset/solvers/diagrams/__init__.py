"""Decision diagrams: binary ones (BDDs) for Boolean functions, and zero-suppressed ones (ZDDs) for families of sets.

``build`` turns a structure into a ``Diagram``, and ``minimal`` turns that into a ``Family`` of minimal sets.

References:
- Bryant, "Graph-based algorithms for Boolean function manipulation" (1986).
- Minato, "Zero-suppressed BDDs for set manipulation in combinatorial problems" (1993).
"""
