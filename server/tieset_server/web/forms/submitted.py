"""What the pages' forms share: reading them through the API's schemas, and where to go afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flask import redirect, request, url_for
from marshmallow import Schema
from werkzeug import Response

from tieset_schemas.document import Document
from tieset_schemas.faults import Fault, InvalidInput
from tieset_schemas.study.findings import Findings
from tieset_service.errors import Conflict, Outdated
from tieset_service.records import Data


def typed(*names: str) -> dict[str, str]:
    """Return those of the fields that were filled in."""
    return {name: text for name in names if (text := request.form.get(name, "").replace("\r\n", "\n").strip())}


def as_typed(value: object) -> str:
    """Return a stored value as the text of a field."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def checked(schema: type[Schema], data: Data) -> Data:
    """Return a form's data, checked by one of the API's schemas."""
    findings = Findings(Document(data))
    loaded = findings.load(schema())
    findings.raise_any()
    return {key: value for key, value in loaded.items() if key != "time_unit"}


@contextmanager
def refusals() -> Iterator[list[Fault]]:
    """Collect why a form was refused, so that it can be shown again with what was typed."""
    faults: list[Fault] = []
    try:
        yield faults
    except InvalidInput as error:
        faults += error.faults
    except (Conflict, Outdated) as error:
        faults.append(Fault("", str(error)))


def go(endpoint: str, **arguments: Any) -> Response:
    """Return a redirect to a page."""
    return redirect(url_for(endpoint, **arguments), 303)


def number_in(name: str, default: int = 0) -> int:
    """Return a whole number from the address or the form."""
    text = request.values.get(name, "")
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 16 else default
