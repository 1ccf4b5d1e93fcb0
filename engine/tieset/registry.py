"""Finds the installed methods, and loads each only when it is asked for."""

import logging
import re
from collections.abc import Iterable
from importlib.metadata import EntryPoint, entry_points

from tieset.method import Method, Option
from tieset.results import Figure
from tieset.versions import check_corrections

GROUP = "tieset.methods"

log = logging.getLogger(__name__)


class UnavailableMethod(LookupError):
    """The method is not installed, or its plugin is broken."""


class Registry:
    """A broken plugin is logged once, kept in ``broken`` with its reason, and skipped."""

    def __init__(self, entries: Iterable[EntryPoint] | None = None) -> None:
        self._entries: dict[str, list[EntryPoint]] = {}
        for entry in entry_points(group=GROUP) if entries is None else entries:
            self._entries.setdefault(entry.name, []).append(entry)
        self._loaded: dict[str, Method] = {}
        self.broken: dict[str, str] = {}

    def names(self) -> list[str]:
        return sorted(self._entries)

    def get(self, name: str) -> Method:
        if name not in self._entries:
            raise UnavailableMethod(f"the plugin for the method {name} is not installed where this study ran")
        if name not in self._loaded and name not in self.broken:
            self._load(name)
        if name in self.broken:
            raise UnavailableMethod(f"the plugin for {name} is broken: {self.broken[name]}")
        return self._loaded[name]

    def methods(self) -> list[Method]:
        """Every method that loads."""
        for name in self._entries.keys() - self._loaded.keys() - self.broken.keys():
            self._load(name)
        return [self._loaded[name] for name in self.names() if name in self._loaded]

    def _load(self, name: str) -> None:
        try:
            entry, *rivals = self._entries[name]
            if claims := {rival.value for rival in rivals} - {entry.value}:
                raise TypeError(f"the name is claimed by {entry.value} and by {', '.join(sorted(claims))}")
            self._loaded[name] = checked(entry.load(), name)
        except (Exception, SystemExit) as error:
            self.broken[name] = f"{type(error).__name__}: {error}"
            log.warning("Skipping the plugin for %s: %s", name, self.broken[name])


def checked(method: object, name: str) -> Method:
    if not isinstance(method, Method):
        raise TypeError("the entry point is not a tieset.Method")
    if method.name != name:
        raise TypeError(f"the method calls itself {method.name}")
    if not (callable(method.run) and callable(method.unsuited)):
        raise TypeError("run and unsuited must be functions")
    if not (isinstance(method.version, str) and isinstance(method.summary, str)):
        raise TypeError("version and summary must be text")
    for option in method.options:
        if not isinstance(option, Option) or option.type not in (bool, int, float, str):
            raise TypeError("each option must be a tieset.Option of type bool, int, float or str")
    check_corrections(method)
    for figure in method.figures:
        if not isinstance(figure, Figure) or not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", figure.name):
            raise TypeError("each figure must be a tieset.Figure with a name in lower case, such as lead_time")
    if len({figure.name for figure in method.figures}) < len(method.figures):
        raise TypeError("two figures have the same name")
    return method
