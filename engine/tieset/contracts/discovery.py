"""Finds the installed plugins of one kind through their entry points, and loads each only when it is asked for."""

import logging
from collections.abc import Callable, Iterable
from importlib.metadata import EntryPoint, entry_points
from typing import Generic, TypeVar

Plugin = TypeVar("Plugin")

log = logging.getLogger(__name__)


class UnavailablePlugin(LookupError):
    """The plugin is not installed, or it is broken."""


class PluginGroup(Generic[Plugin]):
    """The plugins under the entry-point group ``tieset.<kind>s``.

    ``checked`` takes what an entry point gave and its name, and returns the plugin or raises. A broken plugin is
    logged once, kept in ``broken`` with its reason, and skipped.
    """

    def __init__(
        self, kind: str, checked: Callable[[object, str], Plugin], entries: Iterable[EntryPoint] | None = None
    ) -> None:
        self._kind, self._checked = kind, checked
        self._entries: dict[str, list[EntryPoint]] = {}
        for entry in entry_points(group=f"tieset.{kind}s") if entries is None else entries:
            self._entries.setdefault(entry.name, []).append(entry)
        self._loaded: dict[str, Plugin] = {}
        self.broken: dict[str, str] = {}

    def names(self) -> list[str]:
        """Return the names that are installed, without loading any plugin."""
        return sorted(self._entries)

    def get(self, name: str) -> Plugin:
        """Return one plugin, or raise UnavailablePlugin with the reason."""
        if name not in self._entries:
            raise UnavailablePlugin(f"the plugin for the {self._kind} {name} is not installed where this study ran")
        if name not in self._loaded and name not in self.broken:
            self._load(name)
        if name in self.broken:
            raise UnavailablePlugin(f"the plugin for {name} is broken: {self.broken[name]}")
        return self._loaded[name]

    def all(self) -> list[Plugin]:
        """Return every plugin that loads, in the order of their names."""
        for name in self._entries.keys() - self._loaded.keys() - self.broken.keys():
            self._load(name)
        return [self._loaded[name] for name in self.names() if name in self._loaded]

    def _plugin_of(self, entry: EntryPoint) -> Plugin:
        return self._checked(entry.load(), entry.name)

    def _load(self, name: str) -> None:
        try:
            entry, *rivals = self._entries[name]
            if claims := {rival.value for rival in rivals} - {entry.value}:
                raise TypeError(f"the name is claimed by {entry.value} and by {', '.join(sorted(claims))}")
            self._loaded[name] = self._plugin_of(entry)
        except (Exception, SystemExit) as error:
            self.broken[name] = f"{type(error).__name__}: {error}"
            log.warning("Skipping the plugin for %s: %s", name, self.broken[name])
