"""Continuous-time Markov chains, given state by state."""

import networkx as nx

from tieset import Checker, Field, Markov, ModelExample, ModelType, Sheet, State, Transition
from tieset_plugins.models.common import ENDS_HEADINGS, Data, as_it_is
from tieset_plugins.wording import some_of


def build(data: Data, check: Checker) -> Markov:
    given = {name: state or {} for name, state in data.get("states", {}).items()}
    states = {name: State(state.get("failed", False), state.get("capacity")) for name, state in given.items()}
    transitions = []
    for index, move in enumerate(data.get("transitions", [])):
        if move and len(move) == len(_TRANSITION):
            transitions.append(Transition(move["from"], move["to"], move["rate"]))
            for end in ("from", "to"):
                check.require(("transitions", index, end), move[end], states, "state")
            if move["from"] == move["to"]:
                check.warn(("transitions", index), "A transition from a state to itself has no effect.")
    markov = Markov(data.get("initial", ""), states, tuple(transitions))
    if check.require(("initial",), data.get("initial"), states, "state") and check.was_read(()):
        graph: nx.DiGraph[str] = nx.DiGraph((move.start, move.end) for move in transitions if move.rate)
        graph.add_node(markov.initial)
        reached = nx.descendants(graph, markov.initial) | {markov.initial}
        if idle := [name for name in states if name not in reached]:
            check.warn(("initial",), f"No transitions lead from the initial state to {some_of(idle)}.")
    if len({state.capacity is None for state in states.values()}) > 1:
        check.fault(("states",), "give every state a capacity, or none")
    return markov


_TRANSITION = (Field("from", "name", within="states"), Field("to", "name", within="states"), Field("rate", "rate"))
_STATE = (
    Field("failed", "flag", spellings={"failed": True, "down": True, "working": False, "up": False}),
    Field("capacity", "number", required=False),
)
_EXAMPLE = {
    "initial": "up",
    "states": {"up": {"failed": False, "capacity": 100}, "down": {"failed": True, "capacity": 0}},
    "transitions": [{"from": "up", "to": "down", "rate": 1}, {"from": "down", "to": "up", "rate": 4}],
}

MARKOV = ModelType(
    "markov",
    "States that are working or failed, and the rates of the transitions between them.",
    (
        Field("initial", "name", within="states"),
        Field("transitions", "list", item=Field("transition", "record", fields=_TRANSITION), may_be_empty=True),
        Field("states", "table", item=Field("state", "record", fields=_STATE)),
    ),
    build,
    lower=as_it_is,
    methods=("state_space", "simulation"),
    title="Markov chain",
    aliases=("markov_chain",),
    sheets=(
        Sheet(
            "states",
            "States",
            key="state",
            columns={"state": "id, name", "failed": "down, system"},
            needs=("state", "failed"),
        ),
        Sheet("transitions", "Transitions", columns=ENDS_HEADINGS | {"rate": "transition rate"}, needs=("from", "to")),
    ),
    headings={"initial": "initial state"},
    examples=(
        ModelExample(_EXAMPLE, answers={"failure_probability": 1 / (1 + 4)}),
        ModelExample(_EXAMPLE | {"initial": "new"}, fault_at=("initial",)),
    ),
    takes_partial_data=True,
)
