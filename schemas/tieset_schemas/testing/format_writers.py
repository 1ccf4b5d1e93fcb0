"""Checks that a format's writer keeps each part of a study, says that it does not, or refuses the study."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from tieset import Analysis, Study, analyze
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, Path, json_path
from tieset_schemas.files.contract import File, Format, ReadRequest, WriteRequest
from tieset_schemas.files.guards import PluginCrash, guarded, read_with, write_with
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.testing import format_probes as probes
from tieset_schemas.testing.contents import differences, study_contents, study_of

Data = dict[str, Any]
ROUNDING = 1e-3  # The most by which a writer may round a probability, if it says that it does.


@dataclass(frozen=True)
class RoundTrip:
    """A study, the one that its file is read back as, the parts that differ, and the losses that were reported."""

    before: Study
    after: Study
    changed: list[Path]
    losses: set[str]


class _Breach(Exception):
    """A writer broke the contract so that no round trip could be made."""


def writer_faults(format: Format, samples: list[Data]) -> Iterator[str]:
    """Say what a writer does wrong with its own samples' studies and with the suite's."""
    formats = installed_formats()
    if not formats.is_built_in(format) and format.suffixes[0] in formats.built_in_suffixes():
        yield f"it cannot write {format.suffixes[0]} files, since a built-in format has that ending"
    written = 0
    studies = [*((f"sample {number}", data) for number, data in enumerate(samples, 1)), *probes.STUDIES.items()]
    for name, data in studies:
        try:
            if trip := _round_trip(format, data):
                written += 1
                yield from (f"writing {name}: {fault}" for fault in _trip_faults(trip, name))
                if name in probes.BASES:
                    yield from _feature_faults(format, data)
        except _Breach as breach:
            yield f"writing {name}: {breach}"
    if not written:
        yield "its writer wrote no study, not even a sample's"


def _trip_faults(trip: RoundTrip, name: str) -> Iterator[str]:
    if trip.changed and not trip.losses:
        yield f"{_listed(trip.changed)} is not read back the same, and no loss is reported"
    if name in probes.FAILURE_PROBABILITIES:
        before, after = study_contents(trip.before), study_contents(trip.after)
        shared = [path for path in differences(before, after, ROUNDING) if path in before and path in after]
        if wrong := [path for path in shared if path[0] == "components"]:
            yield f"{_listed(wrong)} is read back with another probability"
        truth, found = probes.FAILURE_PROBABILITIES[name], _failure_probability(trip.after)
        if not (isinstance(found, float) and math.isclose(found, truth, rel_tol=10 * ROUNDING)):
            yield f"the file's failure probability is {found}, but the study's is {truth:.6g}"


def _feature_faults(format: Format, base: Data) -> Iterator[str]:
    """Add one feature at a time. If that is lost, the writer must say something that it did not say without it."""
    for feature, plain, richer in probes.with_features(base):
        try:
            without, trip = _round_trip(format, plain), _round_trip(format, richer)
        except _Breach as breach:
            yield f"writing {feature}: {breach}"
            continue
        if without and trip and trip.losses <= without.losses:
            added = differences(study_contents(without.before), study_contents(trip.before))
            if lost := [path for path in trip.changed if path in added or path not in without.changed]:
                yield f"writing {feature}: {_listed(lost)} is not read back the same, and that loss is not reported"


def _round_trip(format: Format, data: Data) -> RoundTrip | None:
    """Write a study and read it back. Return None if the writer refuses it."""
    study, given = study_of(Document(data)), copy.deepcopy(data)
    try:
        written = write_with(format, WriteRequest(given, lambda: study), is_trusted=True)
    except PluginCrash as crash:
        raise _Breach(crash) from None
    except InvalidInput:
        return None
    if given != data:
        raise _Breach("the writer changed the data that it was given")
    file = File(f"written{format.suffixes[0]}", written.content)
    try:
        with guarded(format, file.name, "look at the file"):
            if not format.recognises(file):
                raise InvalidInput.at(file.name, "the format does not recognise it")
        after = study_of(read_with(format, format.read, ReadRequest([file])))
    except InvalidInput as error:
        raise _Breach(f"the written file cannot be read back: {error}") from None
    return RoundTrip(study, after, differences(study_contents(study), study_contents(after)), set(written.losses))


def _failure_probability(study: Study) -> Any:
    analysis = Analysis(study.analyses[0].model, "bdd")
    (result,) = analyze(replace(study, analyses=(analysis,), targets=())).analyses
    return result.answer.values.get("failure_probability") if result.answer else None


def _listed(paths: list[Path]) -> str:
    return " and ".join(map(json_path, paths[:3]))
