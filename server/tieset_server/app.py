"""Puts the Flask application together."""

import logging
import time

from flask import Flask, Response, g, request
from redis import RedisError

from tieset_server import health, problems, web
from tieset_server.api import register_api
from tieset_service.service import Service
from tieset_service.store import journal

log = logging.getLogger(__name__)
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def create_app(service: Service) -> Flask:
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
    response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
    response.headers.setdefault("Cache-Control", "no-store")
    response.headers.update({"X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"})
    if (caller := g.get("caller")) and (change := g.get("change")):
        entry = {"user": caller.user, "address": request.remote_addr, **change}
        seconds = round(time.perf_counter() - g.started, 4)
        log.info(
            change["action"],
            extra={"team": caller.team.name, "user": caller.user, "run": change.get("run"), "seconds": seconds},
        )
        try:
            journal.note(caller.team.redis, caller.team, "audit", entry)
        except RedisError as error:  # The change itself is stored, so the caller must still hear that.
            log.error("The audit log missed a change: %s", error)
    return response
