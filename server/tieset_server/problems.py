"""Every error as an RFC 9457 problem document or, for a browser, as a page."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from http import HTTPStatus
from typing import Any

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from tieset_schemas.faults import Fault, InvalidInput, json_path
from tieset_schemas.study.findings import flattened
from tieset_server.context import service
from tieset_service.errors import Conflict, NotFound, Outdated, StoreError

log = logging.getLogger(__name__)
_STATUS: dict[type[Exception], int] = {NotFound: 404, Conflict: 409, Outdated: 412}
ErrorPage = Callable[[int, str, Sequence[Fault]], Response | None]


def register(app: Flask, as_page: ErrorPage) -> None:
    """Have every error answered with a problem document, or with the page that ``as_page`` gives."""
    for kind in (Exception, HTTPException):
        app.register_error_handler(kind, partial(_respond, as_page))


def described(error: Exception) -> tuple[int, str, Sequence[Fault]]:
    """Return an error's status, what went wrong, and the faults of the input."""
    if messages := getattr(error, "data", {}).get("messages"):  # From a query string.
        error = InvalidInput(Fault(json_path(path[1:]), message) for path, message in flattened((), messages))
    if isinstance(error, InvalidInput):
        return 422, str(error), error.faults
    if isinstance(error, RequestEntityTooLarge):
        return 413, f"the limit for a file is {service().settings.limits.file_bytes:,} bytes", ()
    if isinstance(error, HTTPException):
        return error.code or 500, error.description or "", ()
    if type(error) in _STATUS:
        return _STATUS[type(error)], str(error), ()
    if isinstance(error, StoreError):
        log.warning("The store cannot be used: %s", error)
        return 503, "the store is down or full; try again shortly, with an Idempotency-Key to be sure of one run", ()
    log.error("A request failed", exc_info=error, extra={"request": f"{request.method} {request.url_rule}"})
    return 500, "a fault in the server, which its log describes", ()


def headers_for(error: Exception, status: int) -> dict[str, str]:
    own = dict(error.get_headers()) if isinstance(error, HTTPException) else {}
    usual = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}.get(status, {})
    return {name: value for name, value in own.items() if name != "Content-Type"} | usual


def _respond(as_page: ErrorPage, error: Exception) -> Response:
    status, detail, faults = described(error)
    if page := as_page(status, detail, faults):
        page.headers.update(headers_for(error, page.status_code))
        return page
    body: dict[str, Any] = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
    }
    response = jsonify(body | ({"errors": [vars(fault) for fault in faults]} if faults else {}))
    response.status_code, response.mimetype = status, "application/problem+json"
    response.headers.update(headers_for(error, status))
    return response
