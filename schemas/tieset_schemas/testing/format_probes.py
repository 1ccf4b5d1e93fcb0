"""The studies on which every format's writer is tried."""

from collections.abc import Iterator
from typing import Any

Data = dict[str, Any]

_A, _B, _C = 0.123456789012345, 0.2, 0.03
_COMPONENTS = {"A": {"probability": _A}, "B": {"probability": _B}, "C": {"probability": _C}}
_AWKWARD = ('=Pümpe "1", 2', "<b>B</b>; #2", "C = 3: x")


def _study(model: Data, components: Data = _COMPONENTS) -> Data:
    return {"components": components, "models": {"Top": model}}


def _tree(**gates: Data) -> Data:
    return {"type": "fault_tree", "top": "Top", "gates": gates}


def _gate(kind: str, *inputs: str, **more: Any) -> Data:
    return {"type": kind, "inputs": list(inputs), **more}


_EITHER = _A + (1 - _A) * _B * _C
_BLOCKS = {"Top": _gate("series", "A", "Pair"), "Pair": _gate("parallel", "B", "C")}
_LINKS = [{"from": start, "to": end, "component": name} for start, end, name in ("smA", "mtB", "mtC")]
_RENAMED = dict(zip(_AWKWARD, _COMPONENTS.values(), strict=True))
_LOGIC = {
    "a fault tree": (_study(_tree(Top=_gate("or", "A", "Both"), Both=_gate("and", "B", "C"))), _EITHER),
    "cut sets": (_study({"type": "cut_sets", "sets": [["A"], ["B", "C"]]}), _EITHER),
    "path sets": (_study({"type": "path_sets", "sets": [["A", "B"], ["A", "C"]]}), _EITHER),
    "a block diagram": (_study({"type": "block_diagram", "top": "Top", "blocks": _BLOCKS}), _EITHER),
    "a network": (_study({"type": "network", "source": "s", "sink": "t", "links": _LINKS}), _EITHER),
    "a tree with NOT": (_study(_tree(Top=_gate("and", "A", "B", "No"), No=_gate("not", "C"))), _A * _B * (1 - _C)),
    "a tree with a vote": (
        _study(_tree(Top=_gate("at_least", "A", "B", "C", k=2))),
        _A * _B + _A * _C + _B * _C - 2 * _A * _B * _C,
    ),
    "awkward names in sets": (_study({"type": "cut_sets", "sets": [[*_AWKWARD]]}, _RENAMED), _A * _B * _C),
    "awkward names in a tree": (_study(_tree(Top=_gate("and", *_AWKWARD)), _RENAMED), _A * _B * _C),
}
_MARKOV = {
    "type": "markov",
    "initial": "Up",
    "states": {"Up": {"failed": False}, "Down": {"failed": True}},
    "transitions": [{"from": "Up", "to": "Down", "rate": 0.001}, {"from": "Down", "to": "Up", "rate": 0.25}],
}

FAILURE_PROBABILITIES = {name: probability for name, (_, probability) in _LOGIC.items()}
STUDIES = {name: data for name, (data, _) in _LOGIC.items()} | {
    "a Markov chain": _study(_MARKOV, {}),
    "a worksheet": _study({"type": "fmea", "rows": [{"item": "Pump", "failure_mode": "Leaks", "severity": 7}]}, {}),
}
BASES = ("a fault tree", "cut sets", "a block diagram", "a network")


def with_features(base: Data) -> Iterator[tuple[str, Data, Data]]:
    """Yield the name of a feature, and a study of the components A, B and C without it and with it."""

    def with_data(study: Data, **components: Data) -> Data:
        return study | {"components": study["components"] | components}

    twins = with_data(base, C={"probability": _B})
    group = {"members": ["B", "C"], "model": "beta_factor", "factors": [0.1]}
    spread = {"distribution": "lognormal", "error_factor": 3}
    modes = {name: base["components"][name] | {"mode_of": "Valve"} for name in "BC"}
    other = {"type": "cut_sets", "sets": [["A", "B"]]}
    timed = base | {"mission_time": 720}
    ageing = with_data(timed, C={"failure_rate": 0.001})
    yield "a common cause", twins, twins | {"common_cause": {"Pair": group}}
    yield "an uncertainty", base, with_data(base, C={"probability": _C, "uncertainty": spread})
    yield "a description", base, with_data(base, C={"probability": _C, "description": "The third one"})
    yield "a house event", base, with_data(base, C={"failed": True})
    yield "exclusive modes", base, with_data(base, **modes)
    yield "a time unit", base, base | {"time_unit": "yr"}
    yield "a target", base, base | {"targets": [{"figure": "failure_probability", "at_most": 0.5}]}
    yield "an analysis", base, base | {"analyses": [{"method": "importance"}]}
    yield "a second model", base, base | {"models": base["models"] | {"Other": other}}
    yield "a mission time", base, timed
    yield "a failure rate", timed, ageing
    yield "a repair", ageing, with_data(ageing, C={"failure_rate": 0.001, "mttr": 8})
    yield "a proof test", ageing, with_data(ageing, C={"failure_rate": 0.001, "test_interval": 100})
