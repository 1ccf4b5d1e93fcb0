"""The chances of a structure's events in many cases at once, where each case gives components other data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tieset.contracts.method import Refusal
from tieset.model.components import Component, Exponential, Fixed
from tieset.model.lives import LifeDistribution
from tieset.model.study import Study
from tieset.solvers.compiled import Array
from tieset.solvers.lives.events import Lives
from tieset.solvers.lives.laws import Chances, Exponentials, checked_chances
from tieset.solvers.lives.modes import ItemChances, with_probabilities
from tieset.solvers.logic.structure import Structure, with_independent_events


def sampled_chances(lives: Lives, usual: Chances, values: Mapping[str, Array], cases: int) -> tuple[Array, Array]:
    """Return P(failed) and P(working), with a row for each event and a column for each case.

    ``values`` has, by component, its probability, its failure rate or its law's uncertain field in each case. The
    other events keep their ``usual`` chances.
    """
    study = lives.study
    failed, working = np.empty((2, lives.size, cases))
    for index, event in enumerate(lives.structure.events):
        if event.owner is not None and event.owner in values:
            component = study.components[event.owner]
            failed[index], working[index] = _of_component(study, component, values[event.owner], event.share or 1.0)
        elif event.block and any(inner.owner in values for inner in event.block.events):
            failed[index], working[index] = _of_block(study, event.block, values, cases)
        else:
            failed[index], working[index] = usual.failed[index], usual.working[index]
    for item, events in lives.items.items():
        if not values.keys().isdisjoint(study.modes[item]):
            found = _of_item(lives, item, values, cases).conditional(lives.places(item))
            failed[events], working[events] = found.failed.T, found.working.T
    return failed, working


def _of_component(study: Study, component: Component, values: Array, share: float) -> tuple[Array, Array]:
    """Return P(failed) and P(working) in each case, of the event that has a share of a component's failures."""
    life, time = component.life, study.mission_time
    if isinstance(life, Exponential):
        law = Exponentials(values * share, life.repair_rate, life.test_interval or 0.0)
        chances = law.long_run() if time is None else law.at(np.array([time]))
        return chances.failed.ravel(), chances.working.ravel()
    if isinstance(life, LifeDistribution):
        life = _with_field(component, life, values)
        return checked_chances(life if share == 1 else life.shared(share), np.array(time or 0.0))
    assert isinstance(life, Fixed)
    return values * share, 1 - values * share


def _of_item(lives: Lives, item: str, values: Mapping[str, Array], cases: int) -> ItemChances:
    """Return the chances of an item's exclusive modes in each case."""
    modes, time = lives.study.modes[item], lives.study.mission_time
    given = np.empty((cases, len(modes)))
    for column, mode in enumerate(modes):
        life = lives.study.components[mode].life
        assert isinstance(life, Fixed | Exponential)
        given[:, column] = values.get(mode, life.failed if isinstance(life, Fixed) else life.failure_rate)
    if rated := lives.rated_modes(item, given):
        return rated.long_run() if time is None else rated.at(np.array([time]))
    if (given.sum(axis=1) > 1 + 1e-9).any():
        raise ValueError(f'in some cases, the probabilities of the exclusive modes of "{item}" sum to over 1')
    return with_probabilities(given, 1 - given[:, 0])


def _of_block(study: Study, block: Structure, values: Mapping[str, Array], cases: int) -> Array:
    """Return the rows P(failed) and P(working) of a dependent block, which is solved again for each case."""
    members = {event.owner: study.components[event.owner] for event in block.events if event.owner}
    alone, solved = with_independent_events(block), np.empty((2, cases))
    for case in range(cases):
        changed = {name: _with_value(unit, values[name][case]) for name, unit in members.items() if name in values}
        chances = Lives(replace(study, components=members | changed), alone).now()
        solved[:, case] = chances.failed[0], chances.working[0]
    return solved


def _with_value(component: Component, value: float) -> Component:
    """Return the component with another value. A standby or full-load rate keeps its ratio to the failure rate."""
    life = component.life
    if isinstance(life, Exponential):
        return component.hastened(value / life.failure_rate)
    if isinstance(life, LifeDistribution):
        return replace(component, life=_with_field(component, life, value))
    return replace(component, life=Fixed(value, 1 - value))


def _with_field(component: Component, life: LifeDistribution, values: Array | float) -> LifeDistribution:
    if not (field := component.uncertainty and component.uncertainty.field):
        raise ValueError(f"a {life.title} life can be varied only in the field that its uncertainty names")
    try:
        return replace(life, **{field: values})
    except ValueError as error:
        raise Refusal(f"the {life.title} law cannot take every sample of its {field}: {error}") from None
