"""The order of a plugin's versions, and the corrections that lie between two of them."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import Distribution, EntryPoint
from typing import Protocol, TypeVar

from tieset.contracts.discovery import PluginGroup, UnavailablePlugin
from tieset.contracts.method import Correction

_NUMBERS = re.compile(r"v?([0-9]+(?:[.-][0-9]+)*)(.*)", re.DOTALL)


class Versioned(Protocol):
    """A method, a law or a model type."""

    @property
    def version(self) -> str: ...

    @property
    def corrections(self) -> tuple[Correction, ...]: ...


Plugin = TypeVar("Plugin", bound=Versioned)


class VersionedGroup(PluginGroup[Plugin]):
    """Plugins that have their package's version unless they state one.

    It is read as the plugin loads, because an upgrade can replace the files while the old code still runs.
    """

    def __init__(
        self, kind: str, checked: Callable[[object, str], Plugin], entries: Iterable[EntryPoint] | None = None
    ) -> None:
        super().__init__(kind, checked, entries)
        self._versions: dict[str, str] = {}

    def version_of(self, name: str) -> str | None:
        """Return a plugin's version, or None if it is missing or broken."""
        try:
            return self.get(name).version or self._versions.get(name, "")
        except UnavailablePlugin:
            return None

    def _plugin_of(self, entry: EntryPoint) -> Plugin:
        plugin = super()._plugin_of(entry)
        if not plugin.version and (package := getattr(entry, "dist", None)):
            self._versions[entry.name] = _version_of_package(package)
            check_corrections(plugin, self._versions[entry.name])
        return plugin


@cache
def _version_of_package(package: Distribution) -> str:
    return package.version or ""


def is_numbered(version: object) -> bool:
    """Return whether a version is made of whole numbers alone, as "2", "1.10" and "2030-01-31" are."""
    return isinstance(version, str) and (parts := _NUMBERS.fullmatch(version)) is not None and not parts[2]


def version_order(version: str) -> tuple[tuple[int, ...], bool]:
    """Return a key that sorts versions by their numbers.

    Text after the numbers makes a version earlier, and one with no number is the earliest. So a result is marked
    whenever its version leaves doubt.

    >>> sorted(["10", "2", "1.10", "2rc1", "1.9", "draft"], key=version_order)
    ['draft', '1.9', '1.10', '2rc1', '2', '10']
    >>> version_order("2.0") == version_order("2")
    True
    """
    if not (parts := _NUMBERS.fullmatch(version)):
        return (), False
    numbers = [int(number) for number in re.split("[.-]", parts[1])]
    while numbers and numbers[-1] == 0:
        numbers.pop()
    return tuple(numbers), not parts[2]


def corrections_since(plugin: Versioned, version: str) -> list[Correction]:
    """Return the corrections that a result by this version of the plugin lacks, the oldest first."""
    later = [one for one in plugin.corrections if version_order(one.version) > version_order(version)]
    return sorted(later, key=lambda one: version_order(one.version))


def check_version(plugin: Versioned) -> None:
    """Raise a TypeError unless the version and the corrections of a law or a model type are well formed."""
    if not isinstance(plugin.version, str):
        raise TypeError("version must be text")
    check_corrections(plugin, plugin.version or None)


def check_corrections(plugin: Versioned, version: str | None) -> None:
    """Raise a TypeError unless every correction has a text, and is no later than ``version`` if that is known."""
    if not isinstance(plugin.corrections, tuple | list):
        raise TypeError("corrections must be a tuple of tieset.Correction")
    for one in plugin.corrections:
        if not (isinstance(one, Correction) and is_numbered(one.version) and isinstance(one.text, str) and one.text):
            raise TypeError('each correction must be a tieset.Correction with a version such as "2.1" and a text')
        if version is not None and version_order(one.version) > version_order(version):
            raise TypeError(f"it has a correction for version {one.version}, but its own version is {version}")
