"""Uploads that wait for their owner's review."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from tieset_service.records import Data


@dataclass(frozen=True)
class Draft:
    """An upload of the ``kind`` "study" or "library".

    ``form`` is the state of the page that reviews it. The service stores that as JSON, and never reads it.
    """

    id: str
    user: str
    kind: str
    file_names: Sequence[str]
    form: Data

    def with_form(self, **changes: Any) -> "Draft":
        """Return the draft with some fields of its form changed."""
        return replace(self, form=self.form | changes)
