"""Samples of each way in which components can depend on each other."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from itertools import combinations

from tieset.model.common_cause import Group
from tieset.model.components import Component, Exponential, Fixed, Life, Rates
from tieset.model.models import Gate, Markov, State, Transition, Tree
from tieset.testing.reference import Logic, SimpleLife, of_components, of_process, of_transitions
from tieset.testing.samples.sample import (
    CUT_SETS,
    MISSION,
    A,
    B,
    C,
    Sample,
    in_every_form,
    logic_of,
    repairable,
    study_of,
)

_LOGIC = logic_of(CUT_SETS)
_DOWN = {"down"}


def samples() -> Iterator[Sample]:
    """Yield the samples of this module."""
    yield from _common_causes()
    yield from _exclusive_modes()
    yield from _environment()
    yield from _standby()
    yield from _other_blocks()
    yield from _repair_policies()


def _common_causes() -> Iterator[Sample]:
    """Yield three in parallel under each model, with the shares of NUREG/CR-5485 and with independent causes."""
    members, alphas = (A, B, C), (0.5, 0.3, 0.2)
    # The share of a member's failures that is due to one particular cause of 1, 2 or 3 members.
    groups = {
        "a beta factor": (Group(members, "beta_factor", (0.4,)), (0.6, 0.0, 0.4)),
        "multiple Greek letters": (Group(members, "mgl", (0.6, 0.4)), (0.4, 0.6 * 0.6 / 2, 0.6 * 0.4)),
        "alpha factors": (Group(members, "alpha_factor", alphas), (0.5 / 1.7, 0.3 / 1.7, 0.6 / 1.7)),
        "staggered alpha factors": (Group(members, "alpha_factor", alphas, staggered=True), (0.5, 0.15, 0.2)),
    }
    data: dict[str, tuple[Fixed | Exponential, float | None]] = {
        "a probability": (Fixed(0.4, 0.6), None),
        "a failure rate": (Exponential(0.4), MISSION),
        "repair": (Exponential(0.6, 1.0), None),
    }
    for title, (group, shares) in groups.items():
        causes = {"+".join(cause): cause for size in (1, 2, 3) for cause in combinations(members, size)}
        for words, (life, time) in data.items():
            if words == "a probability" or group.model == "beta_factor":
                lives = {name: _part_of(life, shares[len(cause) - 1]) for name, cause in causes.items()}
                studies = in_every_form(dict.fromkeys(members, life), time, [members], common_cause={"Group": group})
                truth = of_components(_all_members_failed(causes), lives, time)
                yield Sample(f"a common cause by {title}, with {words}", studies, truth)


def _part_of(life: Fixed | Exponential, share: float) -> SimpleLife:
    if isinstance(life, Fixed):
        return Fixed.from_probability(life.failed * share)
    return replace(life, failure_rate=life.failure_rate * share)


def _all_members_failed(causes: Mapping[str, tuple[str, ...]]) -> Logic:
    return lambda failed: {member for name in failed for member in causes[name]} == {A, B, C}


def _exclusive_modes() -> Iterator[Sample]:
    """Yield systems in which A and B are the two modes of one item."""

    def with_modes(lives: Mapping[str, Life]) -> dict[str, Component]:
        return {name: Component(life, mode_of=None if name == C else "Item") for name, life in lives.items()}

    chances = {A: Fixed(0.4, 0.6), B: Fixed(0.5, 0.5), C: Fixed(0.8, 0.2)}
    failed = 0.4 + 0.5 * 0.8
    truth = {"failure_probability": failed, "success_probability": 1 - failed}
    yield Sample("exclusive modes with probabilities", in_every_form(with_modes(chances), None), truth)
    for words, time, repair in (("failure rates", MISSION, 0.0), ("repair", None, 0.5)):
        lives = {A: Exponential(0.6, repair), B: Exponential(1.5, 2 * repair), C: Exponential(0.5, 3 * repair)}
        truth = of_components(_LOGIC, lives, time, modes={A, B})
        yield Sample(f"exclusive modes with {words}", in_every_form(with_modes(lives), time), truth)


def _environment() -> Iterator[Sample]:
    changes = {"calm": ("storm", 0.8), "storm": ("calm", 1.2)}
    transitions = tuple(Transition(start, *change) for start, change in changes.items())
    environment = Markov("calm", dict.fromkeys(changes, State(False)), transitions)
    for words, time, repair in (("no repair", MISSION, 0.0), ("repair", None, 1.0)):
        calm = {A: Rates(0.05, 2 * repair), B: Rates(0.2, 1.5 * repair), C: Rates(0.3, repair)}
        storm = {A: Rates(0.5, repair), B: Rates(3.0, 0.4 * repair), C: Rates(4.0, 0.3 * repair)}
        lives = {
            name: Exponential(rates.failure_rate, rates.repair_rate, in_environment={"storm": storm[name]})
            for name, rates in calm.items()
        }
        truth = _in_environment(changes, {"calm": calm, "storm": storm}, time)
        yield Sample(f"a shared environment with {words}", in_every_form(lives, time, environment=environment), truth)


def _in_environment(
    changes: Mapping[str, tuple[str, float]], rates: Mapping[str, Mapping[str, Rates]], time: float | None
) -> dict[str, float]:
    """Return the figures of the chain whose state is the weather together with the failed components."""

    def moves(state: tuple[str, frozenset[str]]) -> Iterator[tuple[tuple[str, frozenset[str]], float]]:
        weather, failed = state
        yield (changes[weather][0], failed), changes[weather][1]
        for name, own in rates[weather].items():
            yield (weather, failed ^ {name}), own.repair_rate if name in failed else own.failure_rate

    return of_process({("calm", frozenset[str]()): 1.0}, moves, lambda state: _LOGIC(state[1]), time)


def _block(
    title: str,
    gate: Gate,
    parts: Mapping[str, Life | Component],
    rates: Mapping[tuple[str, str], float],
    time: float | None = MISSION,
    failed: Set[str] = frozenset(_DOWN),
) -> Sample:
    """Return the sample of one block or priority AND, whose Markov chain is written out in ``rates``."""
    tree = Tree("fault_tree" if gate.type == "priority_and" else "block_diagram", "T", {"T": gate})
    return Sample(title, [study_of(parts, tree, time)], of_transitions(rates, failed, time))


def _standby() -> Iterator[Sample]:
    """Yield blocks in which A runs at first. A state is named after the members that work."""
    gate, parts = Gate("standby", (A, B)), {A: Exponential(1.5), B: Exponential(0.9)}
    cold = {("AB", "B"): 1.5, ("B", "down"): 0.9}
    yield _block("a cold spare", gate, parts, cold)
    warm = Component(parts[B], standby_failure_rate=0.7)
    yield _block("a warm spare", gate, {**parts, B: warm}, cold | {("AB", "A"): 0.7, ("A", "down"): 1.5})
    rates = cold | {("AB", "B"): 1.5 * 0.6, ("AB", "down"): 1.5 * 0.4}
    yield _block("a switch that fails on demand", replace(gate, switch=C), {**parts, C: Fixed(0.4, 0.6)}, rates)
    rates = {("AB", "waiting"): 1.5, ("waiting", "B"): 2.0, ("B", "down"): 0.9}
    slow = replace(gate, changeover_rate=2.0)
    yield _block("a spare that takes time to start", slow, parts, rates, failed={"waiting", "down"})
    rates = {("two", "one"): 2.0, ("one", "down"): 2.0, ("one", "two"): 1.0, ("down", "one"): 2.0}
    yield _block("a cold spare with repair", gate, dict.fromkeys((A, B), Exponential(2.0, 1.0)), rates, None)

    # The spare must not have failed, and it can fail only once it runs.
    gates = {"T": Gate("series", ("S", B)), "S": gate}
    study = study_of(parts, Tree("block_diagram", "T", gates), MISSION)
    yield Sample("a spare that is also used outside its block", [study], of_transitions(cold, _DOWN, MISSION))


def _other_blocks() -> Iterator[Sample]:
    sharing = {A: Exponential(0.4, full_load_failure_rate=2.5), B: Exponential(0.7, full_load_failure_rate=1.8)}
    rates = {("AB", "B"): 0.4, ("AB", "A"): 0.7, ("A", "down"): 2.5, ("B", "down"): 1.8}
    yield _block("a shared load", Gate("load_sharing", (A, B)), sharing, rates)
    rates = {("AB", "B"): 1.0, ("AB", "out of order"): 2.0, ("B", "down"): 2.0}
    yield _block("a priority AND", Gate("priority_and", (A, B)), {A: Exponential(1.0), B: Exponential(2.0)}, rates)


def _repair_policies() -> Iterator[Sample]:
    """Yield systems whose figures are the same in whichever order the repairs are made."""
    pair = dict.fromkeys((A, B), Exponential(1.0, 1.25))
    rates = {("two", "one"): 2.0, ("one", "down"): 1.0, ("one", "two"): 1.25, ("down", "one"): 1.25}
    truth = of_transitions(rates, _DOWN, None)
    yield Sample("one repair crew", in_every_form(pair, None, [(A, B)]), truth, {"repair_crews": 1})

    lives = repairable()
    rates = {("up", name): lives[name].failure_rate for name in (B, C)}
    rates |= {(name, "up"): lives[name].repair_rate for name in (B, C)}
    studies, truth = in_every_form(lives, None, [(B,), (C,)]), of_transitions(rates, {B, C}, None)
    yield Sample("no failures while the system is down", studies, truth, {"stop_when_failed": True})
