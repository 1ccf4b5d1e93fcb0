"""What the API's blueprints share: the token check, conditional requests, and how bodies are described."""

import re
from collections.abc import Callable
from typing import Any, cast

from flask import request
from flask_smorest import Blueprint
from marshmallow import Schema

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.study.findings import Findings
from tieset_server.api.schemas import ProblemSchema, UserName
from tieset_server.context import View, admit, authorize, sent_json, service
from tieset_service.errors import Outdated
from tieset_service.records import Data

_FILE = {"type": "string", "format": "binary"}
IF_MATCH = {
    "in": "header",
    "name": "If-Match",
    "schema": {"type": "string"},
    "description": "The ETag that the change is based on.",
}
IDEMPOTENCY_KEY = {
    "in": "header",
    "name": "Idempotency-Key",
    "schema": {"type": "string"},
    "description": "Makes a retry safe for a day.",
}


def api_blueprint(name: str, description: str) -> Any:
    blueprint = Blueprint(name, __name__, url_prefix="/api/v1", description=description)
    blueprint.before_request(_authenticate)
    return blueprint


def _authenticate() -> None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    admit(service().access.caller_with_token(token.strip()) if scheme.lower() == "bearer" else None)
    authorize()


def route(
    blueprint: Any,
    rule: str,
    gives: type[Schema] | str | Data | None = None,
    status: int = 200,
    query: type[Schema] | None = None,
    takes: type[Schema] | Data | None = None,
    headers: tuple[Data, ...] = (),
) -> Callable[[View], View]:
    """Return a decorator that adds a view to the API and to its description.

    ``rule`` is a verb and a path. ``gives`` is a schema, a media type or content. A query's fields become arguments.
    A view's answer is not passed through its schema, which only describes it: tests hold the two together.
    """
    verb, path = rule.split()
    content = gives if isinstance(gives, dict) else {"application/json": {"schema": gives}}
    content = {gives: {"schema": _FILE}} if isinstance(gives, str) else content
    answer = {"description": "Done.", **({"content": content} if gives else {})}
    problem = {"description": "What went wrong.", "content": {"application/problem+json": {"schema": ProblemSchema}}}
    invalid = {"422": problem | {"description": "The input's faults."}} if query or takes else {}
    described: Data = {"responses": {str(status): answer, **invalid, "default": problem}}
    if takes is not None:
        body = takes if isinstance(takes, dict) else {"application/json": {"schema": takes}}
        described["requestBody"] = {"required": True, "content": body}
    if query:
        described["parameters"] = [{"in": "query", "required": True, "schema": query}]

    def register(view: View) -> View:
        documented = blueprint.doc(operationId=view.__name__, **described)(view)
        if query:  # Not by ``blueprint.arguments``, which describes a 422 with the wrong media type.
            documented = blueprint.ARGUMENTS_PARSER.use_kwargs(query, location="query")(documented)
        return cast(View, blueprint.route(path, methods=[verb], parameters=list(headers) or None)(documented))

    return register


def upload_of(schema: str, *more_files: str) -> Data:
    """Return the description of a body that is JSON, or a form with files."""
    form = dict.fromkeys(("file", *more_files), _FILE) | {"mapping": {"type": "string", "description": "JSON."}}
    return {
        "application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}},
        "multipart/form-data": {"schema": {"type": "object", "properties": form, "required": ["file"]}},
    }


def body(schema: type[Schema]) -> Data:
    """Return the request's JSON, checked by a schema."""
    findings = Findings(sent_json())
    data = findings.load(schema())
    findings.raise_any()
    return {key: value for key, value in data.items() if key != "time_unit"}


def check_name(name: str) -> None:
    """Raise InvalidInput unless this can be the name of a user or a library."""
    try:
        UserName().read(name)
    except ValueError as error:
        raise InvalidInput.at("name", f"{shown(name)} {error}") from None


def expected_version() -> int | None:
    """Return the version that If-Match names. "If-None-Match: *" gives 0, since it expects there to be none yet."""
    if request.headers.get("If-None-Match", "").strip() == "*":
        return 0
    if (given := request.headers.get("If-Match", "*").strip()) == "*":
        return None
    if not (number := re.fullmatch(r'(?:W/)?"?([0-9]{1,12})"?', given)):
        raise Outdated("If-Match is not an ETag that this server gave")
    return int(number[1])


def etag(version: int) -> dict[str, str]:
    return {"ETag": f'"{version}"'}
