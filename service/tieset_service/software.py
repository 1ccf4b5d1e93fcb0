"""Fingerprints of the installed code. What was checked by other code is not trusted, and is checked again.

A version number is not enough, since a checkout or a plugin under development changes without a new one. So a
fingerprint also covers the source files. A process takes its fingerprints when it starts, because an upgrade can
replace the files while the old code still runs.
"""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points, version
from importlib.util import find_spec
from pathlib import Path

_OWN_PACKAGES = ("tieset", "tieset_schemas", "tieset_service")
_STUDY_GROUPS = ("tieset.laws", "tieset.models")
_READING_GROUPS = ("tieset.formats", "tieset.methods")


@cache
def study_fingerprint() -> str:
    """Return a hash of the code that turns a document into a ``Study``: Tieset, and the laws and model types.

    It imports those plugins, since one that is installed may still fail to load on this machine.
    """
    plugins = _plugins_in(_STUDY_GROUPS)
    broken = [plugin.value for plugin in plugins if not _loads(plugin)]
    return _digest([version("tieset"), *map(_source_digest, _OWN_PACKAGES), *map(_described, plugins), *broken])


@cache
def submission_fingerprint() -> str:
    """Return a hash of the code that turns a file into a submission. That takes the formats and the methods too."""
    return _digest([study_fingerprint(), *map(_described, _plugins_in(_READING_GROUPS))])


@cache
def study_packages() -> frozenset[str]:
    """Return the packages whose classes a ``Study`` may hold: the engine, and those with laws or model types."""
    return frozenset(["tieset", *map(_package_of, _plugins_in(_STUDY_GROUPS))])


def _plugins_in(groups: Iterable[str]) -> list[EntryPoint]:
    installed = entry_points()
    found = (plugin for group in groups for plugin in installed.select(group=group))
    return sorted(found, key=lambda plugin: (plugin.group, plugin.name, plugin.value))


def _package_of(plugin: EntryPoint) -> str:
    return plugin.value.partition(":")[0].partition(".")[0].strip()


def _loads(plugin: EntryPoint) -> bool:
    try:
        plugin.load()
    except (Exception, SystemExit):  # Its registry logs the reason.
        return False
    return True


def _described(plugin: EntryPoint) -> str:
    release = plugin.dist.version if plugin.dist else ""
    return f"{plugin.group} {plugin.name} {plugin.value} {release} {_source_digest(_package_of(plugin))}"


@cache
def _source_digest(package: str) -> str:
    """Return a hash of a package's Python files. It does not depend on where the package is installed."""
    try:
        return _digest(f"{name} {hashlib.sha256(path.read_bytes()).hexdigest()}" for name, path in _sources(package))
    except (OSError, ImportError, ValueError):  # It is broken or in an archive, so only its version speaks for it.
        return "unreadable"


def _sources(package: str) -> Iterator[tuple[str, Path]]:
    """Yield each Python file of a top-level package or module, after its path within the package."""
    if (spec := find_spec(package)) is None:
        raise ModuleNotFoundError(package)
    if spec.submodule_search_locations is None:
        yield package, Path(spec.origin or "")
    for folder in spec.submodule_search_locations or ():
        for path in sorted(Path(folder).rglob("*.py")):
            if path.is_file():  # An editor's lock file is a link to nothing.
                yield path.relative_to(folder).as_posix(), path


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256(ascii(list(lines)).encode()).hexdigest()
