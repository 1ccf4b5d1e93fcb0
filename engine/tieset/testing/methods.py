"""The contract suite: what every method must do, whoever wrote it."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

from tieset.contracts.method import Job, Method
from tieset.contracts.registry import checked
from tieset.model.components import Component, Exponential, Fixed, House, Uncertainty
from tieset.model.models import (
    Branch,
    EventSequence,
    EventTree,
    FailureMode,
    Fmea,
    Gate,
    Link,
    Markov,
    Model,
    Network,
    Ratings,
    Sets,
    State,
    Transition,
    Tree,
)
from tieset.model.results import Answer
from tieset.model.study import Analysis, OptionValue, Study
from tieset.run.analysis import run_one
from tieset.run.suitability import objection

_NAMES = A, B, C, D, E = ("=A1", "<b>B</b>", 'C "1", 2', "Pümpe D", "E")
_LN_2 = 0.6931471805599453


def check_method(method: Method, options: Mapping[str, OptionValue] | None = None) -> None:
    """Runs a method on small studies of every kind, and raises an AssertionError that lists what it did wrong.

    It may refuse a study, but must answer at least one. It must not crash, change the study, answer differently
    the second time, or give a ``failure_probability`` that is wrong by more than the tolerance that it states.
    """
    checked(method, method.name)
    faults, answered = [], 0
    for study, truth in _samples():
        if objection(method, study, "model") is not None:
            continue
        before, analysis = copy.deepcopy(study), Analysis("model", method.name, options or {})
        first, second = (run_one(method, analysis, Job(study, "model")) for _ in range(2))
        found = [
            *(["it changed the study"] if study != before else []),
            *(["it answered differently the second time"] if first != second else []),
            *([first.error] if first.error and first.error.startswith("a fault in") else []),
            *(_wrong(first.answer, truth) if first.answer else []),
        ]
        faults += [f"{study.name}: {fault}" for fault in found]
        answered += first.answer is not None
    if faults or not answered:
        raise AssertionError("\n".join([f"{method.name} breaks the contract:", *(faults or ["it answered no study"])]))


def _wrong(answer: Answer, truth: float | None) -> Iterator[str]:
    if not (answer.values or answer.tables):
        yield "the answer is empty"
    if any(answer.tolerances.values()) and not answer.approximation:
        yield "it gives a tolerance, but does not say that it approximates"
    value = answer.values.get("failure_probability")
    if truth is not None and value is not None and not answer.assumptions:
        slack = answer.tolerances.get("failure_probability", 0.0) + 1e-9 * truth
        if isinstance(value, str) or abs(value - truth) > slack:
            yield f"failure_probability is {value}, but should be {truth:.9g}"


def _samples() -> Iterator[tuple[Study, float | None]]:
    """Each with its failure probability, from a formula in that of a component."""
    bridge = Network("s", "t", tuple(map(Link, "ssaba", "abttb", _NAMES)))
    shared = {"T": Gate("and", ("X", "Y")), "X": Gate("or", (A, B)), "Y": Gate("or", (A, C))}
    negated = {"T": Gate("and", (A, "N")), "N": Gate("not", (B,))}
    spread = Uncertainty("probability", "uniform", (0.05, 0.15))
    for data, component, time, q in (
        ("fixed", Component(Fixed(0.1, 0.9)), None, 0.1),
        ("uncertain", Component(Fixed(0.1, 0.9), uncertainty=spread), None, 0.1),
        ("perfect", Component(Fixed(0.0, 1.0)), None, 0.0),
        ("failed", Component(Fixed(1.0, 0.0)), None, 1.0),
        ("switched-on", Component(House(True)), None, 1.0),
        ("ageing", Component(Exponential(_LN_2)), 1.0, 0.5),
        ("repairable", Component(Exponential(1.0, 4.0)), None, 0.2),
    ):
        base = Study("", dict.fromkeys(_NAMES, component), {}, mission_time=time)
        models: dict[str, tuple[Model, float]] = {
            "a bridge": (bridge, 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5),
            "a fault tree with a shared event": (Tree("fault_tree", "T", shared), q + (1 - q) * q**2),
            "a tree with NOT": (Tree("fault_tree", "T", negated), q * (1 - q)),
            "two of three": (Tree("block_diagram", "T", {"T": Gate("k_of_n", (A, B, C), 2)}), 3 * q**2 - 2 * q**3),
            "one path": (Sets("path_sets", ((D, E),)), 1 - (1 - q) ** 2),
        }
        for name, (model, truth) in models.items():
            yield replace(base, name=f"{name} of {data} components", models={"model": model}), truth
    yield from _other_kinds()


def _other_kinds() -> Iterator[tuple[Study, float | None]]:
    chain = Markov(A, {A: State(False), B: State(True)}, (Transition(A, B, 1.0), Transition(B, A, 4.0)))
    yield Study("a Markov chain", {}, {"model": chain}), 0.2
    sequences = (EventSequence(B, {A: False}, C), EventSequence(D, {A: True}, E))
    yield Study("an event tree", {}, {"model": EventTree("event_tree", 2.0, {A: (Branch(0.1),)}, sequences)}), None
    yield Study("a worksheet", {}, {"model": Fmea((FailureMode(A, B, Ratings(9, 4, 2)), FailureMode(C, D)))}), None
