"""From files to a study: read, fill in outside data, check and build."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from tieset import Study
from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.strict_json import read_json
from tieset_schemas.files.text import decode, marked_encoding
from tieset_schemas.limits import DEFAULT_LIMITS, Limits
from tieset_schemas.study.build import build_study
from tieset_schemas.study.libraries import Finder, no_libraries, resolve, with_component_sheet


class File(NamedTuple):
    name: str
    content: bytes

    @classmethod
    def at(cls, path: Path, limits: Limits = DEFAULT_LIMITS) -> "File":
        """Reads no more than is needed to see that a file is too large."""
        with path.open("rb") as source:
            return cls(path.name.encode("utf-8", "replace").decode(), source.read(limits.file_bytes + 1))


@dataclass(frozen=True)
class Loaded:
    """``document`` is the study as given. ``inputs`` is its data with the ``libraries``' entries filled in."""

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
) -> Document:
    """Only an Open-PSA model may be in several files. The mapping is for the component sheet, if there is one."""
    kinds = [file_kind(file, limits) for file in files]
    if kinds and set(kinds) == {"xml"}:
        from tieset_schemas.formats.open_psa.reader import read_open_psa

        document = read_open_psa(files, limits)
    elif len(files) != 1:
        raise InvalidInput.at("", "give one file: only an Open-PSA model may be in several")
    elif kinds == ["json"]:
        document = _json(files[0], mapping, limits)
    else:
        # Late, as below: openpyxl is slow to import.
        from tieset_schemas.formats.sheets.mapping import load_mapping
        from tieset_schemas.formats.sheets.reader import read_study_sheets

        document = read_study_sheets(
            files[0].content, files[0].name, load_mapping(None if components else mapping), limits
        )
    if isinstance(document.data, dict):
        if document.data.get("name") is None:
            document.data["name"] = re.sub(r"[^\w .,()+-]", "_", PurePath(files[0].name).stem)[:200] or "study"
        if mission_time is not None:
            document.data["mission_time"], document.places["mission_time",] = mission_time, "mission_time"
    return with_component_sheet(document, read_components(components, mapping, limits)) if components else document


def read_components(file: File, mapping: Any = None, limits: Limits = DEFAULT_LIMITS) -> Document:
    """A document with ``components``, and perhaps ``time_unit``."""
    if file_kind(file, limits) == "json":
        document = _json(file, mapping, limits)
        if not isinstance(document.data, dict) or not isinstance(document.data.get("components"), dict):
            raise InvalidInput.at(file.name, 'component data in JSON needs an object under "components"')
        return document
    from tieset_schemas.formats.sheets.mapping import load_mapping
    from tieset_schemas.formats.sheets.reader import read_component_sheets

    return read_component_sheets(file.content, file.name, load_mapping(mapping), limits)


def load(document: Document, registry: Registry, method: str | None = None, find: Finder = no_libraries) -> Loaded:
    """Raises InvalidInput with every fault."""
    resolved, versions = resolve(document, find)
    return Loaded(build_study(resolved, registry, method), document, resolved.data, versions)


def _json(file: File, mapping: Any, limits: Limits) -> Document:
    warnings: list[str] = []
    encoding = mapping.get("encoding") if isinstance(mapping, dict) else None
    known = encoding if isinstance(encoding, str) and not file.content.isascii() and _is_legacy(file.content) else None
    document = read_json(decode(file.content, file.name, warnings, known), file.name, limits)
    document.warnings += warnings
    return document


def _is_legacy(content: bytes) -> bool:
    return not marked_encoding(content) and content.decode("utf-8", "ignore").encode() != content


def file_kind(file: File, limits: Limits) -> str:
    if len(file.content) > limits.file_bytes:
        raise InvalidInput.at(file.name, f"the file is over the limit of {limits.file_bytes:,} bytes")
    start = file.content[:4096].decode(marked_encoding(file.content) or "utf-8", "ignore").lstrip("\ufeff \t\r\n")
    if not start and len(file.content) <= 4096:
        raise InvalidInput.at(file.name, "the file is empty")
    suffix = PurePath(file.name).suffix.lower()
    if re.match(r"(?is)(<[?!][^>]*>\s*)*<(html|table|meta|workbook|office:document)\b", start):
        raise InvalidInput.at(file.name, "this is a web page or an XML spreadsheet; open it and save it as xlsx")
    if suffix in (".csv", ".tsv") and not re.match(r'<\?xml|<opsa|\{\s*"', start):
        return "sheet"
    if start.startswith("<"):
        return "xml"
    if start.startswith(("{", "[")) or (suffix == ".json" and not start.startswith("PK")):
        return "json"
    return "sheet"
