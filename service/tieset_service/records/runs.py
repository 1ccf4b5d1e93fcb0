"""Runs, what they end with, and what has been corrected since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tieset_service.records import Data

FINAL = ("succeeded", "failed", "cancelled")
REPRODUCTION, CORRECTION = "reproduction", "correction"
RUN_AGAIN, UPLOAD_AGAIN = "run again", "upload again"


@dataclass(frozen=True)
class Run:
    """One computation of a revision. ``figures`` and ``targets`` summarise its results, in their plain form."""

    id: str
    study_id: str
    revision: int
    number: int
    status: str
    reason: str
    by: str | None
    created: float
    attempts: int = 0
    libraries: Mapping[str, int] | None = None  # None until its data is fixed.
    as_of: int | None = None  # The study's ``changed`` when its data was fixed.
    claim: str | None = None
    place_in_queue: int | None = None
    progress: str | None = None
    started: float | None = None
    finished: float | None = None
    seconds: float | None = None
    error: str | None = None
    figures: Sequence[Data] = ()
    targets: Sequence[Data] = ()
    method_versions: Mapping[str, str] | None = None  # The first release did not store these.
    plugin_versions: Sequence[Data] = ()  # Of its laws and model types.
    misread: Sequence[str] = ()
    pinned: bool = False

    @property
    def has_ended(self) -> bool:
        return self.status in FINAL


@dataclass(frozen=True)
class Outcome:
    """What a computation ended with. One that failed as a whole has only an error.

    ``results`` and ``diagrams`` are packed. The versions and ``misread`` let a later version tell, from the run's
    record alone, what it has corrected.
    """

    status: str
    error: str | None = None
    results: bytes | None = None
    diagrams: bytes | None = None
    figures: list[Data] = field(default_factory=list)
    targets: list[Data] = field(default_factory=list)
    seconds: float = 0.0
    method_versions: dict[str, str] = field(default_factory=dict)
    misread: list[str] = field(default_factory=list)
    plugin_versions: list[Data] = field(default_factory=list)


@dataclass(frozen=True)
class Mark:
    """One correction that a run lacks.

    ``kind`` is "method", "law", "model type", "verdict" or "reading". The first three have a ``version``, and
    ``plugin`` names the law or the model type.
    """

    kind: str
    text: str
    remedy: str = RUN_AGAIN
    method: str | None = None
    version: str | None = None
    model: str | None = None
    plugin: str | None = None


@dataclass(frozen=True)
class Headline:
    """The one figure that stands for a run.

    ``analysis`` is the position of its analysis, from 0. ``occurrence`` counts those of that model and method, from 1.
    """

    model: str
    method: str
    exact: bool
    figure: str
    value: float | str | None
    unit: str
    title: str
    kind: str
    better: str | None
    assumptions: Sequence[str] | None
    analysis: int
    occurrence: int


@dataclass(frozen=True)
class Comparison:
    """What moved between the runs ``before`` and ``after``, and why. Each other field holds the rows of a table."""

    before: str
    after: str
    figures: Sequence[Data]
    inputs: Sequence[Data]
    causes: Sequence[Data]
    cut_sets: Sequence[Data]
    corrections: Sequence[Data]


@dataclass(frozen=True)
class WhatIf:
    """A run's figures beside those that other data would give. ``corrections`` are those that the run lacks."""

    figures: Sequence[Data]
    corrections: Sequence[Mark]
    targets: Sequence[Data]
    headline: Headline | None
    error: str | None
