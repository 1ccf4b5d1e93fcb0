"""A chance that does not change with time, given by either of its sides."""

from tieset import Field, Fixed, Law, Reference

PROBABILITY = Law(
    "probability",
    (Field("probability", "probability", "A fixed chance of being failed."),),
    lambda probability: Fixed.from_probability(probability),
    (Reference({"probability": 0.25}, time=10.0, failed=0.25),),
)
RELIABILITY = Law(
    "reliability",
    (Field("reliability", "probability", "A fixed chance of working."),),
    lambda reliability: Fixed.from_reliability(reliability),
    (Reference({"reliability": 0.999999999999}, time=10.0, failed=1e-12),),
)
