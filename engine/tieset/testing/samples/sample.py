"""What a sample is, and the parts that samples share."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from tieset.model.components import Component, Exponential, Fixed, Life
from tieset.model.models import Gate, Link, Model, Network, Sets, Tree
from tieset.model.study import OptionValue, Study
from tieset.testing.reference import Logic, SimpleLife, Truth

MODEL = "model"  # The name of the model to analyse.
NAMES = A, B, C, D, E = ("=A1", "<b>B</b>", 'C "1", 2', "Pümpe D", "E")  # Awkward on purpose.
MISSION = 1.25
CutSets = Sequence[tuple[str, ...]]
CUT_SETS = ((A,), (B, C))  # The logic on which most features are tried.


@dataclass(frozen=True)
class Sample:
    """One system and its true figures. A method is tried on the first of the ``studies`` that it answers.

    With ``options``, the sample is only for a method that has them, and the truth holds under them.
    """

    name: str
    studies: Sequence[Study]
    truth: Truth
    options: Mapping[str, OptionValue] = field(default_factory=dict)


def fixed() -> dict[str, SimpleLife]:
    """Return five different probabilities."""
    return {name: Fixed.from_probability(q) for name, q in zip(NAMES, (0.15, 0.4, 0.7, 0.25, 0.55), strict=True)}


def ageing() -> dict[str, Exponential]:
    """Return five different failure rates, with no repair."""
    return {name: Exponential(rate) for name, rate in zip(NAMES, (0.2, 0.6, 1.3, 0.35, 0.9), strict=True)}


def repairable() -> dict[str, Exponential]:
    """Return five different pairs of a failure rate and a repair rate."""
    repairs = zip(ageing().items(), (1.5, 0.8, 1.1, 2.0, 0.5), strict=True)
    return {name: replace(life, repair_rate=rate) for (name, life), rate in repairs}


def study_of(parts: Mapping[str, Life | Component], model: Model, time: float | None, **more: Any) -> Study:
    """Return a study of one model. It lists the components last first, so that their order tells nothing."""
    components = {name: part if isinstance(part, Component) else Component(part) for name, part in parts.items()}
    models = {MODEL: model, **more.pop("models", {})}
    return Study("A sample", dict(reversed(components.items())), models, mission_time=time, **more)


def logic_of(cut_sets: CutSets) -> Logic:
    """Return the logic that is failed when all of some cut set is."""

    def is_failed(failed: Set[str]) -> bool:
        return any(failed >= set(cut) for cut in cut_sets)

    return is_failed


def in_every_form(
    parts: Mapping[str, Life | Component], time: float | None, cut_sets: CutSets = CUT_SETS, **more: Any
) -> list[Study]:
    """Return a study of the same system for each type of logic model, so that any logic method takes one."""

    def gates(outer: str, inner: str) -> dict[str, Gate]:
        below = {f"G{number}": Gate(inner, cut) for number, cut in enumerate(cut_sets)}
        return {"T": Gate(outer, tuple(below)), **below}

    links = [Link(f"n{number}", f"n{number + 1}", name) for number, cut in enumerate(cut_sets) for name in cut]
    forms: list[Model] = [
        Tree("fault_tree", "T", gates("or", "and")),
        Tree("block_diagram", "T", gates("series", "parallel")),
        Tree("success_tree", "T", gates("and", "or")),
        Network("n0", f"n{len(cut_sets)}", tuple(links)),
        Sets("cut_sets", tuple(cut_sets)),
        Sets("path_sets", tuple(product(*cut_sets))),
    ]
    return [study_of(parts, form, time, **more) for form in forms]


def used(lives: Mapping[str, SimpleLife]) -> dict[str, SimpleLife]:
    """Return the lives of the components in ``CUT_SETS``."""
    return {name: lives[name] for name in (A, B, C)}
