"""Calls a format's reader or writer, and turns its crashes and malformed answers into messages that name it."""

import copy
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tieset_schemas.document import Document, Unreadable
from tieset_schemas.faults import Fault, InvalidInput, shown
from tieset_schemas.files.contract import Format, ReadRequest, WriteRequest, Written
from tieset_schemas.limits import Limits, over_limit

VALUES_FOR_A_CELL = 2  # A sheet's cell gives a value, and its row gives the object around it.
_SIMPLE = (str, int, float, type(None), Unreadable)

log = logging.getLogger(__name__)


class PluginCrash(InvalidInput):
    """A format's own code failed. Its user is told as for a bad file, since one is the usual cause."""


@contextmanager
def guarded(format: Format, place: str, action: str) -> Iterator[None]:
    """Raise PluginCrash in place of anything but InvalidInput."""
    try:
        yield
    except (InvalidInput, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        log.info("The plugin for the format %s failed", format.name, exc_info=True)
        cause = f"{type(error).__name__}: {shown(str(error))}"
        raise PluginCrash.at(place, f"the plugin for the format {format.name} failed to {action}: {cause}") from error


def read_with(
    format: Format, reader: Callable[[ReadRequest], Document], request: ReadRequest, is_trusted: bool = False
) -> Document:
    """Return what one of a format's readers gives. A trusted one holds to the limits itself, while it reads."""
    name = request.files[0].name
    with guarded(format, name, "read the file"):
        document = reader(request)
        if not isinstance(document, Document):
            raise TypeError("the reader did not return a Document")
        document.warnings += dict.fromkeys(request.warnings)
        if not is_trusted:
            _check_notes(document)
            _check_data(document.data, name, request.limits)
    return document


def write_with(format: Format, request: WriteRequest, is_trusted: bool = False) -> Written:
    """Return what a format's writer gives. One that is not trusted gets its own copy of the data."""
    with guarded(format, "", "write the study"):
        if format.write is None:
            raise TypeError("it has no writer")
        written = format.write(request if is_trusted else replace(request, data=copy.deepcopy(request.data)))
        if not (isinstance(written, Written) and isinstance(written.content, bytes)):
            raise TypeError("the writer did not return a Written that holds bytes")
        if not (isinstance(written.losses, list | tuple) and all(isinstance(loss, str) for loss in written.losses)):
            raise TypeError("the losses are not a list of sentences")
    return written


def _check_notes(document: Document) -> None:
    if not all(isinstance(path, tuple) and isinstance(place, str) for path, place in document.places.items()):
        raise TypeError("places must lead from tuples to text")
    if not all(isinstance(fault, Fault) for fault in document.faults):
        raise TypeError("each fault must be a Fault")
    if not all(isinstance(warning, str) for warning in document.warnings):
        raise TypeError("each warning must be text")


def _check_data(data: Any, name: str, limits: Limits) -> None:
    """Refuse data that is over the limits, and raise TypeError for data that JSON could not store."""
    level, count, most = [data], 1, VALUES_FOR_A_CELL * limits.cells
    for _ in range(limits.nesting + 1):
        below: list[Any] = []
        for value in level:
            if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
                raise TypeError("the data has a key that is not text")
            if isinstance(value, dict | list):
                if (count := count + len(value)) > most:
                    raise over_limit(name, most, "values")
                below += value.values() if isinstance(value, dict) else value
            elif not isinstance(value, _SIMPLE):
                raise TypeError(f"the data holds a {type(value).__name__}, which is not plain data")
        if not (level := below):
            return
    raise over_limit(name, limits.nesting, "levels of nested data")
