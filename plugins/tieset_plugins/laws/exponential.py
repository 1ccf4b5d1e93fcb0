"""A constant failure rate, given as itself or as the mean time to failure."""

from tieset import Exponential, Field, Law, Reference

FAILURE_RATE = Law(
    "failure_rate",
    (Field("failure_rate", "rate"),),
    Exponential,
    (Reference({"failure_rate": 0.002}, time=500.0, failed=0.6321205588285577),),  # 1 − 1/e
)
MTTF = Law(
    "mttf",
    (Field("mttf", "time", positive=True),),
    lambda mttf: Exponential(1 / mttf),
    (Reference({"mttf": 250.0}, time=500.0, failed=0.8646647167633873),),  # 1 − 1/e²
)
