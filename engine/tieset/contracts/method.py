"""The plugin contract. A plugin is a ``Method`` under the entry-point group ``tieset.methods``."""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, Protocol

from tieset.model.features import FORMAT_1
from tieset.model.results import Answer, Figure
from tieset.model.study import OptionValue, Study

Progress = Callable[[str], None]
SUBJECT = "subject"  # The key, in what jobs share, of the study and model that the host gave them.


def ignore_progress(stage: str) -> None:
    """The progress report of a caller who is not listening."""


class Refusal(Exception):
    """Raised by a method that cannot answer. The message gives the cause and a way forward.

    ``instead`` proposes other methods. The host adds to the message those of them that take the study.
    """

    def __init__(self, *message: object, instead: Iterable[str] = ()) -> None:
        super().__init__(*message)
        self.instead = tuple(instead)


@dataclass(frozen=True)
class Option:
    """One option of a method. ``type`` is bool, int, float or str."""

    name: str
    type: type
    help: str
    default: OptionValue = None
    required: bool = False
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf

    def checked(self, value: object) -> OptionValue:
        """The value in this option's type, or a ValueError that says what was expected.

        >>> Option("limit", int, "Rows to list.", minimum=0).checked(10.0)
        10
        """
        if value is None and not self.required:
            return self.default
        if self.type is bool and isinstance(value, bool):
            return value
        if self.type is str and isinstance(value, str) and (not self.choices or value in self.choices):
            return value
        if self.type in (int, float) and isinstance(value, int | float) and not isinstance(value, bool):
            whole = isinstance(value, int) or value.is_integer()
            if self.minimum <= value <= self.maximum and abs(value) < 1e300 and (whole or self.type is float):
                return int(value) if self.type is int else float(value)
        raise ValueError(f"must be {self.expected()}")

    def expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        kind = {bool: "true or false", str: "text", int: "a whole number", float: "a number"}[self.type]
        if self.maximum < math.inf:
            return f"{kind} from {self.minimum:,} to {self.maximum:,}"
        return f"{kind} of at least {self.minimum:,}" if self.minimum > -math.inf else kind


class ArrayCache(Protocol):
    """Where a host keeps diagrams between runs. It may forget anything at any time."""

    def get(self, key: str) -> list[Any] | None: ...

    def put(self, key: str, arrays: list[Any]) -> None: ...


@dataclass(frozen=True)
class Job:
    """One analysis, as handed to a method. ``options`` is checked and holds every default."""

    study: Study
    model: str
    options: Mapping[str, Any] = field(default_factory=dict)
    progress: Progress = ignore_progress
    _shared: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    _cache: ArrayCache | None = field(default=None, repr=False, compare=False)
    _time_limit: float = field(default=math.inf, repr=False, compare=False)


def logic_models_only(study: Study, model: str) -> str | None:
    """Return why a model is not a logic model, or None if it is one. This is the default ``unsuited``."""
    return None if study.has_logic(model) else "it needs a logic model"


def never_too_large(job: Job) -> bool:
    """The usual ``too_large``: the method is worth trying on any model that it takes."""
    return False


@dataclass(frozen=True)
class Correction:
    """What was wrong in a plugin's results before ``version``, in a sentence or two for those who hold one."""

    version: str
    text: str


@dataclass(frozen=True)
class Method:
    """``run`` is pure: the host owns limits, timing and storage.

    ``unsuited`` says why the method cannot take a model of a study, or returns None. It is asked before
    a study is queued, so it must be quick. ``needs_time`` has the study refused when a component of the
    model ages and there is no mission time. ``corrections`` has stored results of earlier versions marked.
    ``figures`` declares the method's own numeric values.

    ``handles`` names the features that the method deals with, and the host refuses any other by name. By default they
    are those of study format 1 as first released, so a feature that is added later is refused. ``too_large`` quickly
    estimates whether a job would pass the method's limits. The host then neither proposes nor chooses the method.

    With ``any_law`` in ``handles``, the method takes every life law that has the abilities in ``law_needs``.
    """

    name: str
    version: str
    summary: str
    run: Callable[[Job], Answer]
    options: tuple[Option, ...] = ()
    unsuited: Callable[[Study, str], str | None] = logic_models_only
    needs_time: bool = True
    corrections: tuple[Correction, ...] = ()
    figures: tuple[Figure, ...] = ()
    handles: Set[str] = FORMAT_1
    too_large: Callable[[Job], bool] = never_too_large
    law_needs: Set[str] = frozenset()
