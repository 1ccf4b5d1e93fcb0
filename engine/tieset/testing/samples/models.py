"""Samples of each type of model and gate, over independent components."""

import math
from collections.abc import Iterator, Mapping, Set

from tieset.model.components import Component, Exponential, Fixed, House, Uncertainty
from tieset.model.formulas import Formula
from tieset.model.models import (
    Branch,
    EventPath,
    EventSequence,
    EventTree,
    FailureMode,
    Fmea,
    Gate,
    Link,
    Markov,
    Model,
    Network,
    Paths,
    Ratings,
    Sets,
    State,
    Transition,
    Tree,
)
from tieset.testing.reference import Logic, SimpleLife, Truth, count_cut_sets, of_components, of_transitions
from tieset.testing.samples.sample import (
    CUT_SETS,
    MISSION,
    NAMES,
    A,
    B,
    C,
    D,
    E,
    Sample,
    ageing,
    fixed,
    logic_of,
    repairable,
    study_of,
)

Form = tuple[str, Model, Logic]  # A title, a model, and the same logic written by hand.


def samples() -> Iterator[Sample]:
    """Yield the samples of this module."""
    yield from _with_equal_data()
    yield from _with_different_data()
    yield from _markov_models()
    yield from _linked_models()
    yield from _event_trees()
    worksheet = Fmea((FailureMode(A, B, Ratings(9, 4, 2)), FailureMode(C, D)))
    yield Sample("a worksheet", [study_of({}, worksheet, None)], {"highest_rpn": 9 * 4 * 2})


def _one_gate(tree: str, gate: Gate) -> Tree:
    return Tree(tree, "T", {"T": gate})  # type: ignore[arg-type]


def _usual_forms() -> Iterator[Form]:
    bridge = Network("s", "t", tuple(map(Link, "ssaba", "abttb", NAMES)))
    yield "a bridge", bridge, logic_of([(A, B), (C, D), (A, E, D), (B, E, C)])
    shared = {"T": Gate("and", ("X", "Y")), "X": Gate("or", (A, B)), "Y": Gate("or", (A, C))}
    yield "a fault tree with a shared event", Tree("fault_tree", "T", shared), logic_of(CUT_SETS)
    yield "two of three", _one_gate("block_diagram", Gate("k_of_n", (A, B, C), 2)), logic_of([(A, B), (A, C), (B, C)])
    yield "one path", Sets("path_sets", ((D, E),)), logic_of([(D,), (E,)])


def _other_coherent_forms() -> Iterator[Form]:
    blocks = {"T": Gate("series", (A, "P")), "P": Gate("parallel", (B, C))}
    yield "a block diagram", Tree("block_diagram", "T", blocks), logic_of(CUT_SETS)
    gates = {"T": Gate("and", (A, "P")), "P": Gate("or", (B, C))}
    yield "a success tree", Tree("success_tree", "T", gates), logic_of(CUT_SETS)
    yield "cut sets", Sets("cut_sets", ((A,), (B, C), (A, D))), logic_of(CUT_SETS)
    yield "path sets", Sets("path_sets", ((A, B), (A, C))), logic_of(CUT_SETS)
    four = (A, B, C, D)
    yield "three of four", _one_gate("block_diagram", Gate("k_of_n", four, 3)), lambda f: len(f & {*four}) >= 2
    yield "a vote of failures", _one_gate("fault_tree", Gate("at_least", four, 3)), lambda f: len(f & {*four}) >= 3
    yield "a vote of successes", _one_gate("success_tree", Gate("at_least", four, 3)), lambda f: len(f & {*four}) >= 2
    capacity = Gate("capacity", (A, B, C), capacities=(60.0, 40.0, 50.0), demand=100.0)
    yield "a capacity block", _one_gate("block_diagram", capacity), logic_of(CUT_SETS)
    links = (Link("s", "a", B), Link("a", "t"), Link("s", "t", C), Link("t", "s", A, directed=True))
    network = Network("s", "t", links, {"a": D})
    yield "a network with a one-way link and a node that fails", network, logic_of([(B, C), (D, C)])


def _with_not() -> Form:
    gates = {"T": Gate("and", (A, "N")), "N": Gate("not", (B,))}
    return "a tree with NOT", Tree("fault_tree", "T", gates), lambda failed: A in failed and B not in failed


def _other_negations() -> Iterator[Form]:
    yield "a NAND gate", _one_gate("fault_tree", Gate("nand", (B, C))), lambda failed: not failed >= {B, C}
    yield "a NOR gate", _one_gate("fault_tree", Gate("nor", (A, B))), lambda failed: not failed & {A, B}
    yield "an XOR gate", _one_gate("fault_tree", Gate("xor", (B, C))), lambda failed: len(failed & {B, C}) == 1
    gates = {"T": Gate("or", (C, "N")), "N": Gate("not", (B,))}
    yield "a success tree with NOT", Tree("success_tree", "T", gates), lambda failed: C in failed and B not in failed


def _truth(model: Model, logic: Logic, lives: Mapping[str, SimpleLife], time: float | None) -> Truth:
    return of_components(logic, {name: lives[name] for name in model.uses()}, time)


def _with_equal_data() -> Iterator[Sample]:
    """Yield systems of identical components, among them the edge cases with the probabilities 0 and 1."""
    spread = Uncertainty("probability", "uniform", (0.05, 0.15))
    data: dict[str, tuple[SimpleLife, float | None]] = {
        "fixed": (Fixed(0.1, 0.9), None),
        "uncertain": (Fixed(0.1, 0.9), None),
        "perfect": (Fixed(0.0, 1.0), None),
        "failed": (Fixed(1.0, 0.0), None),
        "switched-on": (House(True), None),
        "ageing": (Exponential(math.log(2)), 1.0),
        "repairable": (Exponential(1.0, 4.0), None),
    }
    for words, (life, time) in data.items():
        component = Component(life, uncertainty=spread if words == "uncertain" else None)
        for title, model, logic in (*_usual_forms(), _with_not()):
            truth = _truth(model, logic, dict.fromkeys(NAMES, life), time)
            truth["mean"] = truth["failure_probability"]  # It is linear in each input, and they are independent.
            study = study_of(dict.fromkeys(NAMES, component), model, time)
            yield Sample(f"{title} of {words} components", [study], truth)


def _with_different_data() -> Iterator[Sample]:
    coherent = [*_usual_forms(), *_other_coherent_forms()]
    data: dict[str, tuple[Mapping[str, SimpleLife], float | None]] = {
        "probabilities": (fixed(), None),
        "failure rates": (ageing(), MISSION),
        "repair rates": (repairable(), None),
    }
    for form in (*coherent, _with_not(), *_other_negations()):
        title, model, logic = form
        counts = {"cut_set_count": count_cut_sets(logic, NAMES)} if form in coherent else {}
        for words, (lives, time) in data.items():
            truth = _truth(model, logic, lives, time) | counts
            yield Sample(f"{title} with different {words}", [study_of(lives, model, time)], truth)


def _markov(rates: Mapping[tuple[str, str], float], failed: Set[str]) -> Markov:
    states = {name: State(name in failed) for pair in rates for name in pair}
    return Markov(next(iter(states)), states, tuple(Transition(*pair, rate) for pair, rate in rates.items()))


def _markov_models() -> Iterator[Sample]:
    two_states = {(A, B): 1.0, (B, A): 4.0}
    three_states = {(A, C): 1.5, (C, A): 0.5, (C, B): 0.8, (A, B): 0.1, (B, A): 0.7}
    for title, rates, time in (
        ("a Markov chain", two_states, None),
        ("a Markov chain of three states", three_states, None),
        ("a Markov chain over a mission", three_states, MISSION),
    ):
        yield Sample(title, [study_of({}, _markov(rates, {B}), time)], of_transitions(rates, {B}, time))


def _linked_models() -> Iterator[Sample]:
    tree, lives = _one_gate("fault_tree", Gate("or", (A, "inner"))), repairable()
    study = study_of(lives, tree, MISSION, models={"inner": _one_gate("block_diagram", Gate("parallel", (B, C)))})
    yield Sample("a tree that uses a block diagram", [study], of_components(logic_of(CUT_SETS), lives, MISSION))
    chain = _markov({("up", "down"): lives[C].failure_rate, ("down", "up"): lives[C].repair_rate}, {"down"})
    truth = of_components(logic_of([(A,), (C,)]), lives, MISSION)
    yield Sample("a tree that uses a Markov chain", [study_of(lives, tree, MISSION, models={"inner": chain})], truth)


def _event_trees() -> Iterator[Sample]:
    sequences = (EventSequence(B, {A: False}, C), EventSequence(D, {A: True}, E))
    tree = EventTree("event_tree", 2.0, {A: (Branch(0.1),)}, sequences)
    yield Sample("an event tree", [study_of({}, tree, None)], {f"frequency of {C}": 1.8, f"frequency of {E}": 0.2})

    lives = {name: Fixed.from_probability(q) for name, q in ((A, 0.1), (B, 0.4), (C, 0.7))}
    barriers = {"X": _one_gate("fault_tree", Gate("or", (A, B))), "Y": _one_gate("fault_tree", Gate("or", (A, C)))}
    safe, both = 0.9 * 0.6, 0.1 + 0.9 * 0.4 * 0.7  # That X works, and that X and Y are failed.
    truth = {"frequency of Safe": 2 * safe, "frequency of Leak": 2 * (1 - safe - both)}
    truth |= {"frequency of Loss": 2 * both, "expected_consequence": 2 * both * 50}
    events = {"first": (Branch(model="X"),), "second": (Branch(0.5), Branch(model="Y", when={"first": True}))}
    linked = (
        EventSequence("1", {"first": False}, "Safe"),
        EventSequence("2", {"first": True, "second": False}, "Leak"),
        EventSequence("3", {"first": True, "second": True}, "Loss"),
    )
    for kind in ("event_tree", "event_sequence_diagram"):
        study = study_of(lives, EventTree(kind, 2.0, events, linked, {"Loss": 50.0}), None, models=barriers)
        yield Sample(f"an {kind.replace('_', ' ')} whose barriers share a component", [study], truth)

    half = Formula("number", number=0.5)
    paths = (EventPath("Safe", working=("X",)), EventPath("Loss", failed=("X", "Y"), factor=half))
    study = study_of(lives, Paths(2.0, paths), None, models=barriers)
    yield Sample("event paths with a factor", [study], {"frequency of Safe": 2 * safe, "frequency of Loss": both})
