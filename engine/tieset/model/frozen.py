"""Finds what a lowered form no longer follows, because a plugin computed its numbers once from the rest of the study.

Each such loss is a feature, so a method is handed the form only if it states that the loss does not affect it.
"""

from collections.abc import Iterator, Mapping, Sequence

from tieset.model.components import Component, Exponential, Fixed, House
from tieset.model.distributions import DEVIATES
from tieset.model.formulas import Formula, calls_any, parameters_calling
from tieset.model.models import Markov, SingleEvent
from tieset.model.study import Study
from tieset.model.wording import some_of

IN_TIME, UNCERTAINTY, RENEWAL = "frozen_in_time", "frozen_uncertainty", "frozen_with_renewal"
_TIME = ("mission_time",)
TITLES = {
    IN_TIME: "a value that a model computes for one time only",
    UNCERTAINTY: "a value that a model computes once from uncertain data",
    RENEWAL: "a value that a model computes for one time only, where tests or repairs call for a mean or a frequency",
}


def frozen_models(study: Study, read: Mapping[str, Sequence[Formula]]) -> dict[str, tuple[str, ...]]:
    """Return the features of each lowered form that has lost something.

    ``read`` has the formulas whose values each model's plugin was given. The mission time counts as one.
    """
    if not study.lowered:
        return {}
    timed_parameters = parameters_calling(study.parameters, _TIME)
    random_parameters = parameters_calling(study.parameters, DEVIATES)
    found = {}
    for name, form in study.lowered.items():
        is_computed = isinstance(form, SingleEvent | Markov)  # Logic goes on following what it uses.
        models = study.models_of(name) if is_computed else [name]
        parts = {part: study.components[part] for part in study.components_of(name)} if is_computed else {}
        formulas = [formula for model in models for formula in read.get(model, ())]
        formulas += [part.formula for part in parts.values() if part.formula]
        timed = [formula for formula in formulas if calls_any(formula, _TIME, timed_parameters)]
        is_random = any(calls_any(formula, DEVIATES, random_parameters) for formula in formulas)
        has_chain = any(isinstance(study.form_of(model), Markov) for model in models[1:])
        has_lives = not all(_is_constant(part, in_chain=isinstance(form, Markov)) for part in parts.values())
        lost = {
            RENEWAL: not study.proof_tested.isdisjoint(parts) or any(map(study.is_renewing, timed)),
            IN_TIME: bool(timed) or has_chain or has_lives,
            UNCERTAINTY: is_random or any(part.uncertainty for part in parts.values()),
        }
        if features := tuple(feature for feature, is_lost in lost.items() if is_lost):
            found[name] = features
    return found


def frozen_uses(study: Study, model: str) -> Iterator[tuple[str, str]]:
    """Yield each feature of the lowered forms that stand in for a model's parts, with the part's name."""
    if not study.frozen:
        return
    names = dict.fromkeys((*study.models_of(model), *study.components_of(model)))
    for name, features in study.frozen.items():
        if name in names and name not in study.lowered:  # One that is still there is of a type that the method knows.
            if IN_TIME in features and _is_renewed(study, model):
                yield RENEWAL, name
            yield from ((feature, name) for feature in features)


def frozen_losses(study: Study, written: Sequence[str]) -> Iterator[str]:
    """Yield what a file loses if it holds these models' lowered forms, since its reader takes those as constant."""
    if timed := [name for name in written if IN_TIME in study.frozen.get(name, ())]:
        yield f"The values of {some_of(timed)} are written as constants. They do not hold at other times."
    if uncertain := [name for name in written if UNCERTAINTY in study.frozen.get(name, ())]:
        yield f"The uncertainty of {some_of(uncertain)} is left out."


def _is_renewed(study: Study, model: str) -> bool:
    """Return whether a model's usual figures include a mean over the mission, or a long-run frequency."""
    if study.mission_time is not None:
        return bool(study.renewed_in(model))
    has_chain = any(isinstance(study.form_of(name), Markov) for name in study.models_of(model))
    return has_chain or any(study.components[name].repairable for name in study.components_of(model))


def _is_constant(component: Component, in_chain: bool) -> bool:
    """Return whether a component's life can be stated for all times by a fixed chance or, in a chain, a fixed rate."""
    life = component.life
    if isinstance(life, Exponential):
        return in_chain and not life.test_interval and not life.in_environment
    return isinstance(life, Fixed | House)
