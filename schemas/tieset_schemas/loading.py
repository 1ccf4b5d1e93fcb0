"""From files to a study: read, fill in outside data, check and build."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from tieset import Study
from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.contract import File, ReadRequest
from tieset_schemas.files.guards import guarded, read_with
from tieset_schemas.files.registry import Choice, Formats, installed_formats
from tieset_schemas.limits import DEFAULT_LIMITS, Limits
from tieset_schemas.study.build import build_study
from tieset_schemas.study.libraries import Finder, no_libraries, resolve, with_component_sheet

__all__ = ["File", "Loaded", "load", "read_components", "read_study"]


@dataclass(frozen=True)
class Loaded:
    """A checked study, with what it was built from.

    ``document`` is the study as given. ``inputs`` is its data with the ``libraries``' entries filled in.
    """

    study: Study
    document: Document
    inputs: dict[str, Any]
    libraries: dict[str, int] = field(default_factory=dict)


def read_study(
    files: Sequence[File],
    components: File | None = None,
    mapping: Any = None,
    mission_time: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    formats: Formats | None = None,
) -> Document:
    """Return the document in a study's files. The mapping is for the component sheet, if there is one."""
    formats = formats or installed_formats()
    choices = [formats.for_file(file, limits) for file in files]
    if len({choice.format.name for choice in choices}) != 1 or (len(files) > 1 and not choices[0].format.several_files):
        several = " or ".join(one.description for one in formats.all() if one.several_files)
        raise InvalidInput.at("", f"give one file: only {several} may be in several")
    request = ReadRequest(files, limits, None if components else mapping, _encoding_in(mapping))
    document = _read(choices, choices[0].format.read, request, formats)
    if isinstance(document.data, dict):
        if document.data.get("name") is None:
            document.data["name"] = re.sub(r"[^\w .,()+-]", "_", PurePath(files[0].name).stem)[:200] or "study"
        if mission_time is not None:
            document.data["mission_time"], document.places["mission_time",] = mission_time, "mission_time"
    if components is None:
        return document
    return with_component_sheet(document, read_components(components, mapping, limits, formats))


def read_components(
    file: File, mapping: Any = None, limits: Limits = DEFAULT_LIMITS, formats: Formats | None = None
) -> Document:
    """Return a document with ``components``, and perhaps ``time_unit``."""
    formats = formats or installed_formats()
    choice = formats.for_file(file, limits)
    if (reader := choice.format.read_components) is None:
        message = f"this is {choice.format.description}, which cannot supply component data; give a sheet or JSON"
        raise InvalidInput.at(file.name, message)
    document = _read([choice], reader, ReadRequest([file], limits, mapping, _encoding_in(mapping)), formats)
    with guarded(choice.format, file.name, "read the file"):
        if not isinstance(document.data["components"], dict):
            raise TypeError('"components" is not a dict')
    return document


def load(document: Document, registry: Registry, method: str | None = None, find: Finder = no_libraries) -> Loaded:
    """Return a document's checked study, or raise InvalidInput with every fault."""
    resolved, versions = resolve(document, find)
    return Loaded(build_study(resolved, registry, method), document, resolved.data, versions)


def _read(
    choices: list[Choice], reader: Callable[[ReadRequest], Document], request: ReadRequest, formats: Formats
) -> Document:
    """Return what a reader gives, with the warnings and doubts about the choice of its format."""
    format, doubts = choices[0].format, [doubt for choice in choices for doubt in choice.doubts]
    try:
        document = read_with(format, reader, request, is_trusted=formats.is_built_in(format))
    except InvalidInput as error:
        if doubts:
            raise type(error)([*error.faults, *doubts]) from error
        raise
    if not (isinstance(document.data, dict) and document.data.keys() & {"models", "components"}):
        document.faults += doubts  # Any JSON can be read, but this is no study.
    document.warnings += [warning for choice in choices for warning in choice.warnings]
    return document


def _encoding_in(mapping: Any) -> str | None:
    encoding = mapping.get("encoding") if isinstance(mapping, dict) else None
    return encoding if isinstance(encoding, str) else None
