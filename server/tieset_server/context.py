"""What a request handler has at hand: the service, the caller and their team, and the files that were sent."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from typing import Any, TypeVar, cast

from flask import current_app, g, request
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.strict_json import read_json
from tieset_schemas.loading import File, read_components, read_study
from tieset_service.records.access import FIRST_TEAM, Caller
from tieset_service.service import Service, TeamService

View = TypeVar("View", bound=Callable[..., Any])
LARGE_BODY = 2**20
# Reading is bound to one core, so more at once would only take more memory, and slow the small requests.
_LARGE_BODIES = threading.Semaphore(2)


def service() -> Service:
    """Return the service of the whole installation."""
    return current_app.extensions["tieset"]


def caller() -> Caller:
    """Return who is asking."""
    return g.caller


def team() -> TeamService:
    """Return the service of the caller's team."""
    return service().team(caller().team)


def admit(found: Caller | None) -> Caller:
    """Accept the caller that was found, or refuse the request. Only failures count, so none locks out a valid token."""
    if found is None:
        if wait := service().access.count_failure(request.remote_addr or ""):
            raise TooManyRequests("too many failed sign-ins from this address", retry_after=wait)
        raise Unauthorized("a valid token is needed; it may have expired or been revoked")
    g.caller = found
    return found


def authorize() -> None:
    """Refuse a caller whose role is too low. Unless the view says otherwise, a viewer reads and an analyst writes."""
    view = current_app.view_functions[request.endpoint or ""]
    role = getattr(view, "role", "viewer" if request.method in ("GET", "HEAD", "OPTIONS") else "analyst")
    if not caller().may(role):
        first = f"of the team {FIRST_TEAM}"
        who = {"operator": f"an admin {first}", "monitor": f"a user {first}"}.get(role, f"the role {role}")
        raise Forbidden(f"this needs {who}, and you are {caller().role} in {caller().team}")


def needs(role: str) -> Callable[[View], View]:
    """Return a decorator that sets the least role for a view."""

    def mark(view: View) -> View:
        view.role = role  # type: ignore[attr-defined]
        return view

    return mark


def rate_limited(view: View) -> View:
    """Decorate a view that makes work. It is refused if the team is over its limit, or the store is nearly full."""

    @wraps(view)
    def limited(*arguments: Any, **named: Any) -> Any:
        if wait := service().access.count_submission(caller().team):
            limit = service().settings.submissions_per_minute
            raise TooManyRequests(f"the team has passed its limit of {limit:,} submissions a minute", retry_after=wait)
        service().require_room()
        with _LARGE_BODIES if (request.content_length or 0) > LARGE_BODY else nullcontext():
            return view(*arguments, **named)

    return cast(View, limited)


def audit(action: str, **about: Any) -> None:
    """Have the request's change noted in the audit log."""
    g.change = action, about


def _body() -> bytes:
    request.max_content_length = service().settings.limits.file_bytes  # Only a form may hold two files.
    return request.get_data()


def sent_files(field: str = "file", stem: str = "study") -> list[File]:
    """Return the form's files or, for any other request, its body as a file with this stem."""
    if request.mimetype != "multipart/form-data":
        return [File(f"{stem}.json" if request.is_json else stem, _body())] if field == "file" else []
    files = []
    for upload in (upload for upload in request.files.getlist(field) if upload.filename):
        upload.seek(0)
        name = (upload.filename or "").replace("\\", "/").rpartition("/")[2][:200]
        files.append(File("".join(letter if letter.isprintable() else "_" for letter in name), upload.read()))
    if field == "file" and not files:
        raise InvalidInput.at("file", 'the form needs a file in its field "file"')
    return files


def sent_mapping() -> Any:
    """Return the form's mapping, which says how to read a sheet."""
    if request.mimetype != "multipart/form-data":
        return None
    text = request.form.get("mapping") or "".join(
        file.content.decode("utf-8-sig", "replace") for file in sent_files("mapping")
    )
    return read_json(text, "mapping", service().settings.limits).data if text else None


def sent_study(mission_time: str | None) -> Document:
    """Return the study that was sent, with the data of its component sheet."""
    components = next(iter(sent_files("components")), None)
    return read_study(sent_files(), components, sent_mapping(), mission_time, service().settings.limits)


def sent_components() -> Document:
    """Return the component data that was sent."""
    return read_components(sent_files(stem="components")[0], sent_mapping(), service().settings.limits)


def sent_json() -> Document:
    """Return the body, which must be JSON."""
    return read_json(_body().decode("utf-8-sig", "replace"), "body", service().settings.limits)
