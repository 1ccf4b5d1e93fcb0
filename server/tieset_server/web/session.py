"""Signing in and out, and the guard in front of every page.

The cookie holds a random secret, and the store only its hash. A form proves that it came from one of these pages by
carrying a second hash of that secret, which another site cannot know.
"""

import hmac
import re
import secrets

from flask import Blueprint, g, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response
from werkzeug.exceptions import Forbidden, Unauthorized

from tieset_server.context import admit, audit, authorize, service
from tieset_service.access import digest_of
from tieset_service.records.access import Caller

COOKIE = "tieset_session"
blueprint = Blueprint("session", __name__)


def page_blueprint(name: str) -> Blueprint:
    """Return a blueprint for pages that need a user. Their roles are decided as the API's are."""
    guarded = Blueprint(name, __name__)
    guarded.before_request(_guard)
    return guarded


def _guard() -> None:
    # An ended session is no guess at a token, so it does not count towards the limit on failures.
    if not (found := service().access.caller_with_session(_secret())):
        raise Unauthorized("sign in first")
    admit(found)
    authorize()
    if request.method == "POST":
        _check_origin()


def _secret() -> str:
    return g.get("secret") or request.cookies.get(COOKIE, "")


def csrf_token() -> str:
    return digest_of(f"csrf {_secret()}")


def _check_origin() -> None:
    sent_here = request.headers.get("Sec-Fetch-Site", "same-origin") in ("same-origin", "none")
    if not (
        sent_here and _secret() and hmac.compare_digest(request.form.get("csrf", "").encode(), csrf_token().encode())
    ):
        raise Forbidden("the form is out of date, or came from another site; reload its page and try again")


def _with_cookie(response: Response, secret: str) -> Response:
    secure = request.is_secure or service().settings.public_url.startswith(f"https://{request.host}")
    response.set_cookie(COOKIE, secret, httponly=True, samesite="Lax", secure=secure)
    return response


def local_address(given: str | None) -> str:
    """Return the address if it is a path on this server, or else the home page."""
    return given if given and re.fullmatch(r"/(?!/)[^\\\x00-\x20]*", given) else url_for("home.studies")


def _form(error: str = "", status: int = 200) -> Response:
    g.secret = _secret() or secrets.token_urlsafe(32)
    return _with_cookie(make_response(render_template("sign_in.html", error=error), status), g.secret)


def _sign_in(found: Caller | None, error: str) -> Response:
    try:
        who = admit(found)
    except Unauthorized:
        return _form(error, 403)
    audit("sign in")
    service().access.end_session(_secret())
    secret = service().access.start_session(who)
    return _with_cookie(redirect(local_address(request.values.get("next")), 303), secret)


@blueprint.get("/sign-in")
def form() -> Response:
    return _form()


@blueprint.post("/sign-in")
def with_token() -> Response:
    _check_origin()
    found = service().access.caller_with_token(request.form.get("token", "").strip())
    return _sign_in(found, "That token is not valid. It may have expired or been revoked.")


@blueprint.get("/sign-in/<secret>")
def with_link(secret: str) -> ResponseReturnValue:
    if request.method == "HEAD":  # A link checker must not use it up.
        return "", 200
    found = service().access.caller_with_link(secret)
    if not found and service().access.caller_with_session(_secret()):
        return redirect(url_for("home.studies"), 303)
    return _sign_in(found, "That link has been used or has expired. Sign in with a token.")


@blueprint.post("/sign-out")
def sign_out() -> Response:
    _check_origin()
    service().access.end_session(_secret())
    response = redirect(url_for("session.form"), 303)
    response.delete_cookie(COOKIE)
    return response


def may(role: str) -> bool:
    return "caller" in g and g.caller.may(role)


TEMPLATE_GLOBALS = {"csrf_token": csrf_token, "may": may}
