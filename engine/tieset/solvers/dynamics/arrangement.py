"""Tells, without solving anything, whether a model's standby, load-sharing and priority blocks can be solved alone."""

from collections.abc import Iterator

from tieset.contracts.method import Job, Refusal
from tieset.model.components import Exponential
from tieset.model.features import BLOCKS, FORMAT_1_LAWS
from tieset.model.lives import LifeDistribution
from tieset.model.models import EventTree, LogicModel, Markov
from tieset.model.study import Study
from tieset.model.wording import some_of
from tieset.solvers.dynamics.plant import Plant, Policy, has_constant_rates
from tieset.solvers.features import features_of
from tieset.solvers.lives.laws import RUN_OUT, times_at
from tieset.solvers.logic.circuit import Kind, Node
from tieset.solvers.logic.lowering import Lowering, lower
from tieset.solvers.logic.structure import Structure, with_independent_events

MOST_BLOCK_STATES = 2**16
LONGEST_TAIL = 1e30  # In typical lives: a life that can last longer is not integrated.


def arrangement_of(study: Study, model: str) -> dict[str, str]:
    """Return the features that come from how the blocks are placed, each with its reason."""
    structure = whole_structure(study, model)
    try:
        Plant(study, structure, Policy())
    except Refusal as refusal:
        return {"undefined_block": str(refusal)}
    try:
        blocks = list(block_plants(study, structure))
    except Refusal as refusal:
        return {"shared_block_member": str(refusal)}
    for name, plant in blocks:
        if reason := why_not_alone(study, name, plant):
            return {"block_without_formula": reason}
    return {}


def whole_structure(study: Study, model: str) -> Structure:
    """Return a logic model's structure or, for any other model, one that holds all the logic that it uses."""
    if study.has_logic(model):
        return lower(study, model)
    lowering = Lowering(study)
    parts = set(_logic_in(lowering, model))
    return lowering.structure(lowering.circuit.add(Node(Kind.AND, tuple(sorted(parts)))))


def _logic_in(lowering: Lowering, model: str) -> Iterator[int]:
    """Yield the literal of each component and logic model that a model with no logic of its own uses."""
    study, user = lowering.study, lowering.study.models[model]
    for name in user.uses():
        if name in study.components and not isinstance(user, EventTree):
            yield lowering.named(name)
        elif isinstance(study.form_of(name), LogicModel | Markov):
            yield lowering.model(name)
        else:
            yield from _logic_in(lowering, name)


def block_plants(study: Study, structure: Structure) -> Iterator[tuple[str, Plant]]:
    """Yield each outermost block as a plant of its own. Raise Refusal if one shares a member with the rest."""
    for event in with_independent_events(structure).events:
        if event.block:
            yield event.name, Plant(study, event.block, Policy())


def has_too_large_block(job: Job) -> bool:
    """Return whether some block is expected to have too many states to be solved alone."""
    from tieset.solvers.dynamics.state_space import is_too_large  # Late: it brings in scipy.

    if BLOCKS.isdisjoint(features_of(job.study, job.model)):
        return False
    plants = (plant for _, plant in block_plants(job.study, whole_structure(job.study, job.model)))
    chained = (plant for plant in plants if all(map(has_constant_rates, plant.units.values())))
    return any(is_too_large(plant, MOST_BLOCK_STATES) for plant in chained)


def why_not_alone(study: Study, name: str, plant: Plant) -> str | None:
    """Return why a block that shares no member still has no solution of its own, or None if it has one."""
    units = {plant.structure.names[event]: unit for event, unit in plant.units.items()}
    if modes := [member for member, unit in units.items() if len(study.modes.get(unit.mode_of, ())) > 1]:
        return f'it does not handle exclusive failure modes inside the block "{name}", as in {some_of(modes)}'
    varying = [member for member, unit in units.items() if not has_constant_rates(unit)]
    if varying and not _can_be_integrated(plant):
        return f'"{name}" is dependent inside, and there is no formula for it with the lives of {some_of(varying)}'
    return None


def _can_be_integrated(plant: Plant) -> bool:
    """Return whether it is one gate straight over components that fail once: a priority AND, or one running."""
    structure, gate = plant.structure, plant.structure.nodes[-1]
    lives = [unit.life for unit in plant.units.values()]
    return (
        len(structure.nodes) == len(structure.events) + 2
        and not plant.models
        and all(literal > 1 and not literal & 1 for literal in gate.members)
        and len(set(gate.inputs)) == len(gate.inputs)
        and (gate.kind is Kind.PRIORITY_AND or (gate.kind is Kind.STANDBY and gate.k == 1))
        and gate.changeover_rate is None
        and all(map(_is_smooth_and_fails_once, lives))
        and _fits_a_grid(plant)
    )


def _fits_a_grid(plant: Plant) -> bool:
    """Return whether a block's lives are neither too steep nor too flat. Those of format 1 are simply tried."""
    lives = (unit.life for unit in plant.units.values())
    if all(life.law in FORMAT_1_LAWS for life in lives if isinstance(life, LifeDistribution)):
        return True
    from tieset.solvers.lives.convolution import has_grid  # Late: it brings in scipy.

    return has_grid(plant)


def _is_smooth_and_fails_once(life: object) -> bool:
    if isinstance(life, LifeDistribution):
        if life.recovers or life.breaks() or not life.can("hazard"):
            return False
        usual, last = times_at(life, [1.0, RUN_OUT])
        return bool(last < LONGEST_TAIL * usual)
    return isinstance(life, Exponential) and life.failure_rate > 0 and not (life.repairable or life.test_interval)
