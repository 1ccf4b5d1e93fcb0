"""The installed methods, and the check that each passes as it loads."""

import re
from collections.abc import Iterable
from importlib.metadata import EntryPoint

from tieset.contracts.discovery import PluginGroup
from tieset.contracts.method import Method, Option
from tieset.contracts.versions import check_corrections
from tieset.model.lives import ABILITIES
from tieset.model.results import Figure


class Registry(PluginGroup[Method]):
    """The methods under ``tieset.methods``, or those of ``entries``."""

    def __init__(self, entries: Iterable[EntryPoint] | None = None) -> None:
        super().__init__("method", checked, entries)

    def methods(self) -> list[Method]:
        """Return every method that loads."""
        return self.all()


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
    if unknown := set(method.law_needs) - ABILITIES.keys():
        raise TypeError(f"law_needs has {min(unknown)}, but the abilities of a law are {', '.join(ABILITIES)}")
    check_corrections(method, method.version)
    for figure in method.figures:
        if not isinstance(figure, Figure) or not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", figure.name):
            raise TypeError("each figure must be a tieset.Figure with a name in lower case, such as lead_time")
    if len({figure.name for figure in method.figures}) < len(method.figures):
        raise TypeError("two figures have the same name")
    return method
