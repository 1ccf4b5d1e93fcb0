"""What has been corrected since a stored run was computed.

A run's record holds its plugins' versions, and what was ``misread`` in its revision. A record of the first release
holds neither. What it lacks is found in its blobs, which never change, and is remembered so that lists stay quick.
"""

from collections.abc import Iterator
from functools import lru_cache

from tieset import Method
from tieset.contracts.discovery import UnavailablePlugin
from tieset.contracts.registry import Registry
from tieset.contracts.versions import corrections_since
from tieset.model.formulas import PERIODIC
from tieset_schemas.faults import InvalidInput
from tieset_schemas.results.plain import method_versions
from tieset_schemas.results.plugin_versions import as_installed, changed_since, plugins_of_kind
from tieset_schemas.study.build import rebuild_study
from tieset_service.corrections.open_psa import misreadings_of
from tieset_service.corrections.verdicts import doubtful_verdicts, models_with_proof_tests
from tieset_service.errors import NotFound
from tieset_service.jobs import job_of_revision, library_finder
from tieset_service.packing import unpacked
from tieset_service.records.runs import UPLOAD_AGAIN, Mark, Run
from tieset_service.store import studies
from tieset_service.store.database import Team

CACHED_RUNS = 100_000
_UPLOAD = "Running the study again does not cure this. Upload its Open-PSA file again, as a new revision."
# The methods that came with the first release. Each was at version 1.
_FIRST_METHODS = (
    *("allocation", "bdd", "cut_set", "decomposition", "dual_tree", "elimination", "event_tree", "fmea"),
    *("importance", "lifetime", "reduction", "simulation", "state_space", "substitution", "tie_set"),
    *("truth_table", "uncertainty"),
)


def marks_of(team: Team, run: Run, registry: Registry) -> list[Mark]:
    """Return the corrections that a run's results lack. A run with no answer has none."""
    if not (answered := answering_methods(run)):
        return []
    try:
        marks = [mark for name in answered for mark in _of_method(team, run, name, registry)]
        marks += _of_laws_and_model_types(run)
        if run.method_versions is None:  # The first release computed it.
            verdicts = doubtful_verdicts(run.figures, run.targets, lambda: _tested_models(team, *_data_of(run)))
            marks += [Mark("verdict", text, model=model) for model, text in verdicts]
            misread = _misreadings(team, run.study_id, run.revision)
        else:
            misread = tuple(run.misread)
    except NotFound:  # Its study was deleted a moment ago.
        return []
    marks += [Mark("reading", f"{text} {_UPLOAD}", UPLOAD_AGAIN) for text in misread]
    return list(dict.fromkeys(marks))


def changed_methods(run: Run, registry: Registry) -> list[str]:
    """Return the methods of a run that are now installed at another version."""
    return [
        name
        for name, version in (run.method_versions or {}).items()
        if version and (method := _installed(name, registry)) and method.version != version
    ]


def is_by_installed_plugins(run: Run, registry: Registry) -> bool:
    """Return whether each method, law and model type of an ended run is still installed, at the same version."""
    if as_installed(run.plugin_versions) != list(run.plugin_versions):
        return False
    return run.method_versions is not None and all(
        (method := _installed(name, registry)) is not None and method.version == version
        for name, version in run.method_versions.items()
    )


def answering_methods(run: Run) -> list[str]:
    """Return the methods that gave an answer in a run. One that gives only tables has no figures."""
    succeeded = run.status == "succeeded"
    answers = (one for one in run.figures if succeeded or one["figures"] or one["exact"])
    return list(dict.fromkeys(one["method"] for one in answers))


def _installed(name: str, registry: Registry) -> Method | None:
    try:
        return registry.get(name)
    except UnavailablePlugin:
        return None


def _of_method(team: Team, run: Run, name: str, registry: Registry) -> Iterator[Mark]:
    if (method := _installed(name, registry)) is None or not method.corrections:
        return
    if run.method_versions is not None:
        version = run.method_versions[name]
    else:
        version = "1" if name in _FIRST_METHODS else _versions_in_results(team, run.id)[name]
    for correction in corrections_since(method, version):
        yield Mark("method", correction.text, method=name, version=correction.version)


def _of_laws_and_model_types(run: Run) -> Iterator[Mark]:
    for change in changed_since(run.plugin_versions):
        for correction in corrections_since(plugins_of_kind(change.kind).get(change.name), change.before):
            yield Mark(change.kind, correction.text, version=correction.version, plugin=change.name)


def _data_of(run: Run) -> tuple[str, int, tuple[tuple[str, int], ...]]:
    return run.study_id, run.revision, tuple(sorted((run.libraries or {}).items()))


@lru_cache(CACHED_RUNS)
def _versions_in_results(team: Team, run_id: str) -> dict[str, str]:
    if (blob := team.blob("results", run_id)) is None:
        raise NotFound("there is no such run")
    return method_versions(unpacked(blob))


@lru_cache(CACHED_RUNS)
def _misreadings(team: Team, study_id: str, revision: int) -> tuple[str, ...]:
    return tuple(misreadings_of(studies.revision_of(team, study_id, revision)))


@lru_cache(CACHED_RUNS)
def _tested_models(team: Team, study_id: str, revision: int, libraries: tuple[tuple[str, int], ...]) -> frozenset[str]:
    try:
        job = job_of_revision(team, study_id, revision, library_finder(team, dict(libraries)))
        data = str([job.inputs.get(part) for part in ("components", "parameters")])
        if not any(word in data for word in ("test_interval", *PERIODIC)):
            return frozenset()  # Most studies end here, and are spared the far slower check of the whole.
        return models_with_proof_tests(rebuild_study(job.inputs | {"targets": []}, (), ()))
    except InvalidInput:  # Today's checks refuse it, so no model can be ruled out.
        return frozenset(studies.revision_of(team, study_id, revision).data["models"])
