"""Words that several methods put in their warnings and refusals."""

import math
from collections.abc import Mapping

NOT_COHERENT = "the model is not coherent (it has NOT or XOR logic)"


def literal_name(literal: int, name: str) -> str:
    """Return the name of a literal, from that of its node."""
    return f"not {name}" if literal & 1 else name


def excess_warnings(probabilities: Mapping[str, float], slack: float = 1e-9) -> list[str]:
    """Return a warning if the probability of a sequence, or that of all together, is over 1."""
    cause = "Check the factors: a split fraction is a probability, and those of one fork sum to at most 1."
    for name, probability in probabilities.items():
        if probability > 1 + slack:
            return [f'The probability of "{name}" is {probability:.6g}, which is over 1. {cause}']
    if (total := math.fsum(probabilities.values())) > 1 + slack:
        return [f"The probabilities of the sequences sum to {total:.6g}, which is over 1."]
    return []
