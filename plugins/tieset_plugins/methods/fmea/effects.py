"""What an item's failure does to the systems that the study models."""

from typing import NamedTuple

import numpy as np

from tieset import Job, Refusal
from tieset.toolkit import SolvedModel
from tieset_plugins.wording import some_of


class Effect(NamedTuple):
    """What an item's failure does to a model. ``importance`` is its criticality, or None with no probability."""

    model: str
    single_point: bool
    importance: float | None


def system_effects(job: Job, items: set[str], models: list[str] | None = None) -> tuple[dict[str, Effect], list[str]]:
    """Return each item's effect in the model where it matters most, and warnings."""
    study, effects, warnings = job.study, dict[str, Effect](), []
    logic = [name for name in study.models if SolvedModel.unsuited(study, name) is None]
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
    system = SolvedModel(job, model)
    structure, count = system.own_structure, len(system.events)
    alone: list[bool] = []
    for first in range(0, count, 4096):  # State i has only event i failed, and the last has none.
        size = min(count - first, 4096)
        states = [1 << event - first if first <= event < first + size else 0 for event in range(count)]
        top = structure.evaluate(states, size + 1)
        alone += [bool(top >> state & 1 and not top >> size & 1) for state in range(size)]
    importance = np.full(count, np.nan)
    has_probability = job.study.mission_time is not None or not any(unit.ages for unit in system.components.values())
    if has_probability and (found := system.sensitivities()).failure_probability:
        importance = found.birnbaum * system.own_chances.failed / found.failure_probability
    return {
        event.name: Effect(model, alone[index], None if np.isnan(importance[index]) else float(importance[index]))
        for index, event in enumerate(structure.events)
        if event.owner == event.name
    }
