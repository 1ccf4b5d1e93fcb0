"""How a law or a model declares its fields, so that the host can read, check and show them."""

import math
from dataclasses import dataclass
from typing import Any, Literal

FieldKind = Literal["probability", "time", "rate", "number", "count", "text", "flag"]


@dataclass(frozen=True)
class Field:
    """One value that the author of a study gives.

    ``kind`` says how it may be typed and which unit it has: a plugin receives a ``time`` or a ``rate`` in the study's
    time unit. No quantity is below ``minimum`` or above ``maximum``, and a ``positive`` one is not 0. ``title`` heads
    its column in a sheet and labels it in a form.
    """

    name: str
    kind: FieldKind
    help: str = ""
    title: str = ""
    required: bool = True
    default: Any = None
    minimum: float = 0.0
    maximum: float = math.inf
    positive: bool = False
