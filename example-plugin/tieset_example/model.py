"""The consecutive k-out-of-n system, such as a pipeline that still flows unless k neighbouring pumps have failed."""

from dataclasses import dataclass
from typing import Any

from tieset import Checker, Field, ModelExample, ModelType, Sets, Sheet


@dataclass(frozen=True)
class Consecutive:
    """Stations in a line or in a ring. The system fails when ``k`` in a row have failed."""

    k: int
    stations: tuple[str, ...]
    ring: bool
    type: str = "consecutive"

    def uses(self) -> tuple[str, ...]:
        return self.stations


def build(data: dict[str, Any], check: Checker) -> Consecutive:
    model = Consecutive(data["k"], data["stations"], data["ring"])
    if model.k > len(model.stations):
        check.fault(("k",), f"k is {model.k}, which is more than the number of stations, {len(model.stations)}")
    seen = set()
    for position, name in enumerate(model.stations):
        if name in seen:
            check.fault(("stations", position), f"{check.quoted(name)} already stands at an earlier position")
        seen.add(name)
    return model


def lower(model: Consecutive) -> Sets:
    """Return the cut sets, which are the runs of k stations. In a ring, a run may pass from the last to the first."""
    line = model.stations + model.stations[: model.k - 1] if model.ring else model.stations
    return Sets("cut_sets", tuple(line[first : first + model.k] for first in range(len(line) - model.k + 1)))


_A, _B, _C, _D = 0.1, 0.2, 0.3, 0.4
_STUDY = {"components": {name: {"probability": q} for name, q in zip("ABCD", (_A, _B, _C, _D), strict=True)}}
_LINE = {"k": 2, "stations": ["A", "B", "C", "D"]}
# B fails with a neighbour, or B works and both C and D fail.
_LINE_FAILS = _B * (1 - (1 - _A) * (1 - _C)) + (1 - _B) * _C * _D
# In a ring of four, A and C are both neighbours of B and of D.
_RING_FAILS = (1 - (1 - _A) * (1 - _C)) * (1 - (1 - _B) * (1 - _D))

MODEL = ModelType(
    "consecutive",
    "Stations in a line or a ring, which fails when k neighbouring stations have failed.",
    (
        Field("k", "count", "So many failed stations in a row fail the system.", title="Failures in a row", minimum=1),
        Field("ring", "flag", "Whether the last station is next to the first.", required=False, default=False),
        Field("stations", "list", "In their order.", item=Field("station", "input")),
    ),
    build,
    lower=lower,
    title="Consecutive k-out-of-n system",
    sheets=(Sheet("stations", "Stations", needs=("station",)),),
    examples=(
        ModelExample(_LINE, _STUDY, {"failure_probability": _LINE_FAILS}),
        ModelExample(_LINE | {"ring": True}, _STUDY, {"failure_probability": _RING_FAILS}),
        ModelExample(_LINE | {"k": 3}, _STUDY, {"failure_probability": _B * _C * (1 - (1 - _A) * (1 - _D))}),
        ModelExample(_LINE | {"k": 5}, _STUDY, fault_at=("k",)),
        ModelExample({"k": 2, "stations": ["A", "B", "A"]}, _STUDY, fault_at=("stations", 2)),
    ),
)
