"""Decides which methods take a model: why one does not, which others do, and which a model gets by default."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace

from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.method import Job, Method, Refusal, logic_models_only
from tieset.contracts.model_registry import model_types
from tieset.contracts.registry import Registry
from tieset.model.features import DEPENDENCE, UNDEFINED
from tieset.model.study import OptionValue, Study
from tieset.model.views import first_form, known_to, unknown_in
from tieset.model.wording import some_of
from tieset.run.targets import ASSUMING_OPTIONS
from tieset.solvers.features import why_unhandled

MOST_NAMED = 2
Options = Mapping[str, OptionValue]


def objection(
    method: Method, study: Study, model: str, options: Options | None = None, registry: Registry | None = None
) -> str | None:
    """Return why the method cannot take the model, as far as that is known without solving anything.

    With a registry, the message also names methods that do take it.
    """
    if (refusal := unhandled(method, study, model) or _lack_of_time(method, study, model)) is None:
        return None
    reason = with_alternatives(refusal, method, Job(study, model, options or {}), registry)
    return f'{method.name} cannot analyse "{model}": {reason}'


def unhandled(method: Method, study: Study, model: str, but_for: Set[str] = frozenset()) -> Refusal | None:
    """Return the refusal of a model whose kind or features the method does not handle."""
    try:
        reason = unknown_in(study, model, method.handles) or _why_not(method, study, model, but_for)
    except Refusal as refusal:
        return refusal
    return None if reason is None else Refusal(reason, instead=general_methods(study, model))


def _why_not(method: Method, whole: Study, model: str, but_for: Set[str]) -> str | None:
    """Return why the method does not take the model, as it appears to a method that knows only its own types."""
    study = known_to(whole, method.handles)
    is_own_type = study.models[model].type in study.later_types
    if not (is_own_type and method.unsuited is logic_models_only) and (reason := method.unsuited(study, model)):
        return reason
    return why_unhandled(study, model, {*method.handles, *but_for}, method.law_needs)


def job_for(method: Method, job: Job) -> Job:
    """Return the job with only such models as the method knows."""
    return replace(job, study=known_to(job.study, method.handles))


def objects_only_to_dependence(method: Method, study: Study, model: str) -> bool:
    """Return whether the method would take the model if its events were independent."""
    return not (unhandled(method, study, model, DEPENDENCE | UNDEFINED) or _lack_of_time(method, study, model))


def _lack_of_time(method: Method, study: Study, model: str) -> Refusal | None:
    if method.needs_time and study.mission_time is None and (ageing := _ageing(method, study, model)):
        return Refusal(
            f"it needs a mission_time, because there is no repair of {some_of(ageing)}; add one", instead=["lifetime"]
        )
    return None


def _ageing(method: Method, study: Study, model: str) -> list[str]:
    return known_to(study, method.handles).ageing_in(model)


def general_methods(study: Study, model: str) -> tuple[str, ...]:
    """Return the methods that answer the usual question about a model of this kind, the preferred one first."""
    kinds = (study.models[model].type, first_form(study, model).type)
    declared = filter(None, map(model_types().find, kinds))
    return tuple(dict.fromkeys(name for kind in declared for name in kind.methods))


def with_alternatives(refusal: Refusal, method: Method, job: Job, registry: Registry | None) -> str:
    """Return a refusal's message, and those of the methods that it proposes which really take the job."""
    message, others = str(refusal), [name for name in refusal.instead if name != method.name]
    if registry is None or "; use " in message:
        return message
    able = [other.name for other in _able(others, job, registry) if not other.too_large(job_for(other, job))]
    if not able:
        return message
    joint = ", or" if ";" in message else ";"
    return f"{message}{joint} use {' or '.join(able[:MOST_NAMED])}"


def default_method(study: Study, model: str, registry: Registry) -> str:
    """Return the method that a model gets when the study names none.

    That is the first which takes it and expects to finish. If none takes it, it is one whose objection is worth
    reading: the first that lacks only a mission time, or else the usual one.
    """
    names, job = general_methods(study, model), Job(study, model)
    able = []
    for method in _able(names, job, registry):
        if not method.too_large(job_for(method, job)):
            return method.name
        able.append(method)
    able = able or [method for method in _installed(names, registry) if unhandled(method, study, model) is None]
    return able[0].name if able else names[0]


def _able(names: Sequence[str], job: Job, registry: Registry) -> Iterator[Method]:
    """Yield the methods that take the job. One that lacks the job's assumptions would answer another question."""
    assumed = {name for name in ASSUMING_OPTIONS if job.options.get(name)}
    for method in _installed(names, registry):
        has_options = assumed <= {option.name for option in method.options}
        if has_options and objection(method, job.study, job.model) is None:
            yield method


def _installed(names: Sequence[str], registry: Registry) -> Iterator[Method]:
    for name in names:
        try:
            method = registry.get(name)
        except UnavailablePlugin:
            continue
        yield method
