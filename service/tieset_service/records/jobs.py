"""What a compute process is asked to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tieset_service.records import Data


@dataclass(frozen=True)
class Source:
    """The stored study, the revision and the run that a job computes. Its results name them."""

    study: str
    revision: int
    run: str | None


@dataclass(frozen=True)
class CheckedJob:
    """A study that is already validated. A trial has no ``source``."""

    form: bytes
    source: Source | None


@dataclass(frozen=True)
class DocumentJob:
    """A revision with its libraries' data filled in. It must be validated before it is computed."""

    inputs: Data
    source: Source
    libraries: Mapping[str, int]  # The version of each library that it uses.
    origins: Mapping[str, str]  # The library entry that each component takes its data from.
    analyses: Sequence[Sequence[Any]]
    warnings: Sequence[str]
    report: Sequence[Data]
    misread: Sequence[str] | None = None


@dataclass(frozen=True)
class ExplanationJob:
    """Asks for the figures with each change between two jobs made alone, for as many as ``seconds`` allow.

    With ``baseline`` it also asks for the figures with no change made.
    """

    before: DocumentJob
    after: DocumentJob
    baseline: bool
    seconds: float


Job = CheckedJob | DocumentJob | ExplanationJob
