"""Keeps diagrams between runs, under a key made of the logic alone: no name and no number is in it."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import fields
from typing import TypeVar

import numpy as np

from tieset.contracts.method import ArrayCache
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.family import Family
from tieset.solvers.logic.structure import Structure

LAYOUT = 1  # Raise it when the meaning of a diagram's arrays, or of a structure's nodes, changes.
FEWEST_EVENTS = 16
WORTH_KEEPING_SECONDS = 0.05
Kept = TypeVar("Kept", Diagram, Family)
Made = TypeVar("Made")


def remembered(
    cache: ArrayCache | None, kind: type[Kept], structure: Structure, make: Callable[[], Made], label: str = "diagram"
) -> Kept | Made:
    """What ``make`` returns is kept only if it is of the kind asked for."""
    if cache is None or len(structure.events) < FEWEST_EVENTS:
        return make()
    logic = structure.nodes[len(structure.events) :]
    key = hashlib.sha256(repr((LAYOUT, label, len(structure.events), structure.top, logic)).encode()).hexdigest()
    if (arrays := cache.get(key)) is not None:
        return kind(*(array if array.ndim else array.item() for array in arrays))
    started, made = time.perf_counter(), make()
    if isinstance(made, kind) and time.perf_counter() - started > WORTH_KEEPING_SECONDS:
        cache.put(key, [np.asarray(getattr(made, field.name)) for field in fields(made)])
    return made
