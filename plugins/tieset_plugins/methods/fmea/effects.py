"""What an item's failure does to the systems that the study models."""

from typing import NamedTuple

import numpy as np

from tieset import Job, Refusal
from tieset.model.features import INDEPENDENT
from tieset.model.models import LogicModel
from tieset.model.wording import some_of
from tieset.solvers.diagrams.sensitivity import birnbaum
from tieset.solvers.features import why_unhandled
from tieset.solvers.logic.evaluation import evaluate
from tieset.solvers.logic.lowering import lower
from tieset.solvers.mode_effects import mode_effects
from tieset.solvers.system import System


class Effect(NamedTuple):
    """``importance`` is the criticality importance. It is None where the data allows no probability."""

    model: str
    single_point: bool
    importance: float | None


def system_effects(job: Job, items: set[str], models: list[str] | None = None) -> tuple[dict[str, Effect], list[str]]:
    """Each item's effect in the model where it matters most, and warnings."""
    study, effects, warnings = job.study, dict[str, Effect](), []
    logic = [name for name, model in study.models.items() if isinstance(model, LogicModel)]
    parts = {part for name in logic for part in study.models[name].uses() if part not in study.components}
    for model in models or [name for name in logic if name not in parts]:
        if not items.isdisjoint(names := set(study.components_of(model))):
            try:
                found = _in_model(job, model)
            except Refusal as refusal:
                warnings.append(f'The system effects in "{model}" are left out: {refusal}.')
                continue
            if unrated := [name for name, effect in found.items() if effect.importance is None and name in items]:
                warnings.append(
                    f'No importance is given in "{model}" for {some_of(unrated)}: it needs a mission_time and a '
                    "chance of failure."
                )
            if inside := sorted(items & names - found.keys()):
                warnings.append(
                    f'No system effect is given in "{model}" for {some_of(inside)}, which is no independent event '
                    "there."
                )
            for name, effect in found.items():
                effects[name] = max(
                    effects.get(name, effect), effect, key=lambda e: (e.single_point, e.importance or 0)
                )
    return effects, warnings


def _in_model(job: Job, model: str) -> dict[str, Effect]:
    if reason := why_unhandled(job.study, model, INDEPENDENT):
        raise Refusal(reason)
    system = System(job, lower(job.study, model))
    structure, count = system.logic, len(system.names)
    alone: list[bool] = []
    for first in range(0, count, 4096):  # State i has only event i failed, and the last has none.
        size = min(count - first, 4096)
        states = [1 << event - first if first <= event < first + size else 0 for event in range(count)]
        top = evaluate(structure.nodes, states, (2 << size) - 1)[structure.top >> 1] ^ -(structure.top & 1)
        alone += [bool(top >> state & 1 and not top >> size & 1) for state in range(size)]
    importance = np.full(count, np.nan)
    if job.study.mission_time is not None or not any(unit.ages for unit in system.lives.components.values()):
        failed, working, _ = system.chances
        if (found := birnbaum(system.diagram, failed, working)).failed:
            for effect in mode_effects(system):
                found.values[effect.event] = effect.birnbaum
            importance = found.values * system.own_chances.failed / found.failed
    return {
        event.name: Effect(model, alone[index], None if np.isnan(importance[index]) else float(importance[index]))
        for index, event in enumerate(structure.events)
        if event.owner == event.name
    }
