"""The web pages. The server renders them; one small script adds live updates, and nothing depends on it."""

from collections.abc import Sequence
from http import HTTPStatus

from flask import Blueprint, Flask, Response, make_response, redirect, render_template, request, url_for

from tieset_schemas.faults import Fault
from tieset_schemas.files.registry import installed_formats
from tieset_server.web import session
from tieset_server.web.libraries import pages as libraries
from tieset_server.web.runs import pictures, results, what_if
from tieset_server.web.studies import corrections, history, settings
from tieset_server.web.team import home, people
from tieset_server.web.upload import submit
from tieset_server.web.wording import FILTERS

_NOT_PAGES = ("/api/", "/healthz", "/readyz", "/openapi.json")


def register_pages(app: Flask) -> None:
    pages = Blueprint("pages", __name__, template_folder="templates", static_folder="static", static_url_path="/assets")
    app.register_blueprint(pages)
    of_a_study = (results, pictures, what_if, history, settings)
    for module in (session, home, submit, *of_a_study, corrections, libraries, people):
        app.register_blueprint(module.blueprint)
    app.jinja_env.filters.update(FILTERS)
    app.jinja_env.globals.update(session.TEMPLATE_GLOBALS, formats=installed_formats)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True


def error_page(status: int, detail: str, faults: Sequence[Fault]) -> Response | None:
    """Return the page for an error, or None if a program made the request and should get a problem document."""
    if request.path.startswith(_NOT_PAGES) or "text/html" not in request.headers.get("Accept", ""):
        return None
    if status == 401:
        back = request.full_path.rstrip("?") if request.method == "GET" else None
        return make_response(redirect(url_for("session.form", next=None if back == "/" else back), 303))
    detail = "the store is down or full; try again shortly" if status == 503 else detail
    page = render_template("error.html", title=HTTPStatus(status).phrase, status=status, detail=detail, faults=faults)
    return make_response(page, status)
