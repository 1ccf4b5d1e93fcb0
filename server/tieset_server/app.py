"""Puts the Flask application together."""

import logging
import time

from flask import Flask, Response, g, request

from tieset_server import health, problems, web
from tieset_server.api import register_api
from tieset_server.context import team
from tieset_service.errors import StoreError
from tieset_service.service import Service

log = logging.getLogger(__name__)
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def create_app(service: Service) -> Flask:
    """Return the application that serves the API and the pages."""
    app = Flask("tieset_server")
    app.extensions["tieset"] = service
    # A study and a component sheet may come together.
    app.config.update(MAX_CONTENT_LENGTH=2 * service.settings.limits.file_bytes + 2**16, MAX_FORM_PARTS=2000)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.merge_slashes = False
    app.before_request(_start_clock)
    app.after_request(_finish)
    app.register_blueprint(health.blueprint)
    register_api(app)
    web.register_pages(app)
    problems.register(app, web.error_page)  # Last, so that it replaces flask-smorest's own handler.
    return app


def _start_clock() -> None:
    g.started = time.perf_counter()


def _finish(response: Response) -> Response:
    """Add the usual headers to a response, and note the request's change in the audit log."""
    response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
    response.headers.setdefault("Cache-Control", "no-store")
    response.headers.update({"X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"})
    if (caller := g.get("caller")) and (change := g.get("change")):
        action, details = change
        seconds = round(time.perf_counter() - g.started, 4)
        log.info(
            action,
            extra={"team": caller.team, "user": caller.user, "run": details.get("run"), "seconds": seconds},
        )
        try:
            team().notices.audit(caller.user, request.remote_addr, action, details)
        except StoreError as error:  # The change itself is stored, so the caller must still hear that.
            log.error("The audit log missed a change: %s", error)
    return response
