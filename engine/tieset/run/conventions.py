"""Warns where one of Tieset's conventions changes a figure in a way that a study's author may not expect."""

from collections.abc import Iterator

from tieset.model.common_cause import own_probability_changes
from tieset.model.models import Markov, SingleEvent, Tree
from tieset.model.study import Study
from tieset.model.thresholds import is_above
from tieset.model.wording import some_of
from tieset.solvers.features import features_of

TOLERATED_CHANGE = 0.01
_SECOND_RATE_WARNINGS = {
    "standby": "While they wait as spares, {} have their standby_failure_rate in every state of the environment. The "
    "environment changes only the rate of a member that is in service.",
    "load_sharing": "At full load, {} have their full_load_failure_rate in every state of the environment, even where "
    "that is below their rate with the load shared. The result is too good if the environment also acts on a survivor.",
}


def convention_warnings(study: Study, model: str) -> list[str]:
    """Return the warnings that hold for a model whichever method solves it."""
    return [
        *_of_common_causes(study, model),
        *_of_blocks_in_environment(study, model),
        *_of_single_events(study, model),
    ]


def _of_common_causes(study: Study, model: str) -> Iterator[str]:
    """Yield a warning if taking the causes as independent changes the probability of some group's members."""
    used, changed = set(study.components_of(model) if study.common_cause else ()), {}
    for title, group in study.common_cause.items():
        if not used.isdisjoint(group.members):
            given, taken = own_probability_changes(group, study.components[group.members[0]], study.mission_time)
            if is_above(abs(taken - given), TOLERATED_CHANGE * given):
                changed[title] = given, taken
    if changed:
        given, taken = next(iter(changed.values()))
        yield (
            f"The causes of a common-cause group are taken as independent. In {some_of(list(changed))}, that changes "
            f"a member's own probability by over {TOLERATED_CHANGE:.0%}: from {given:.4g} to {taken:.4g}"
            + (" in the first." if len(changed) > 1 else ".")
        )


def _of_blocks_in_environment(study: Study, model: str) -> Iterator[str]:
    """Yield a warning for each kind of block with members whose second rate does not follow the environment."""
    if "environment" not in features_of(study, model):
        return
    trees = [part for name in study.models_of(model) if isinstance(part := study.form_of(name), Tree)]
    gates = [tree.gates[name] for tree in trees for name in tree.used_gates()]
    for kind, text in _SECOND_RATE_WARNINGS.items():
        blocks = (gate for gate in gates if gate.type == kind and gate.k < len(gate.inputs))
        if members := [name for block in blocks for name in block.inputs if study.components[name].fails_by_weather]:
            yield text.format(some_of(members))


def _of_single_events(study: Study, model: str) -> Iterator[str]:
    """Yield a warning for each model that is lowered to one event or to a chain, but is made of other things."""
    for name in study.models_of(model) if study.lowered else ():
        parts = list(dict.fromkeys(study.models[name].uses()))
        if parts and isinstance(study.form_of(name), Markov):
            yield (
                f'In logic, "{name}" is an independent Markov chain with fixed rates. It does not vary with the state '
                f"or the uncertainty of {some_of(parts)}."
            )
        elif parts and isinstance(study.form_of(name), SingleEvent):
            yield (
                f'In logic, "{name}" is one independent event with a fixed probability. That does not vary with time, '
                f"or with the state or the uncertainty of {some_of(parts)}."
            )
