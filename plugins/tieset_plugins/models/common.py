"""What several of the built-in model types share."""

from typing import Any

from tieset import Field

Data = dict[str, Any]
Place = tuple[str | int, ...]

LOGIC_METHODS = ("bdd", "state_space", "lifetime", "simulation")  # Exact ones first.
INPUT = Field("input", "input")
DESCRIPTION = Field("description", "text", required=False)
ENDS_HEADINGS = {
    "from": "start, from node, from state, from bus, source, node 1, node a",
    "to": "end, to node, to state, to bus, target, destination, node 2, node b",
}
EXAMPLE_STUDY = {"components": {"A": {"probability": 0.1}, "B": {"probability": 0.2}, "C": {"probability": 0.3}}}


def as_it_is(model: Any) -> Any:
    """Return the model: the lowering of a type that the solvers take directly."""
    return model
