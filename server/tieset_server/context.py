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
from tieset_service.service import Service
from tieset_service.store import access
from tieset_service.store.database import Team

View = TypeVar("View", bound=Callable[..., Any])
LARGE_BODY = 2**20
# Reading is bound to one core, so more at once would only take more memory, and slow the small requests.
_LARGE_BODIES = threading.Semaphore(2)


def service() -> Service:
    return current_app.extensions["tieset"]


def caller() -> access.Caller:
    return g.caller


def team() -> Team:
    return caller().team


def admit(found: access.Caller | None) -> access.Caller:
    """Only failures are counted, so those of others never lock a valid token out."""
    if found is None:
        limit = service().settings.failures_per_minute
        if wait := access.wait_needed(service().store, "failures", request.remote_addr or "", limit):
            raise TooManyRequests("too many failed sign-ins from this address", retry_after=wait)
        raise Unauthorized("a valid token is needed; it may have expired or been revoked")
    g.caller = found
    return found


def authorize() -> None:
    """Reading needs a viewer and anything else an analyst, unless the view says otherwise."""
    view = current_app.view_functions[request.endpoint or ""]
    role = getattr(view, "role", "viewer" if request.method in ("GET", "HEAD", "OPTIONS") else "analyst")
    if not caller().may(role):
        first = f"of the team {access.FIRST_TEAM}"
        who = {"operator": f"an admin {first}", "monitor": f"a user {first}"}.get(role, f"the role {role}")
        raise Forbidden(f"this needs {who}, and you are {caller().role} in {team().name}")


def needs(role: str) -> Callable[[View], View]:
    def mark(view: View) -> View:
        view.role = role  # type: ignore[attr-defined]
        return view

    return mark


def counted(view: View) -> View:
    """For what makes work for the workers."""

    @wraps(view)
    def limited(*arguments: Any, **named: Any) -> Any:
        limit = service().settings.submissions_per_minute
        if wait := access.wait_needed(service().store, "submissions", team().name, limit):
            raise TooManyRequests(f"the team has passed its limit of {limit:,} submissions a minute", retry_after=wait)
        service().store.require_room()
        with _LARGE_BODIES if (request.content_length or 0) > LARGE_BODY else nullcontext():
            return view(*arguments, **named)

    return cast(View, limited)


def changed(action: str, **about: Any) -> None:
    """Has the request noted in the audit log."""
    g.change = {"action": action, **about}


def _body() -> bytes:
    request.max_content_length = service().settings.limits.file_bytes  # Only a form may hold two files.
    return request.get_data()


def sent_files(field: str = "file", stem: str = "study") -> list[File]:
    """The form's files or, for any other request, its body, as a file with this stem."""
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
    if request.mimetype != "multipart/form-data":
        return None
    text = request.form.get("mapping") or "".join(
        file.content.decode("utf-8-sig", "replace") for file in sent_files("mapping")
    )
    return read_json(text, "mapping", service().settings.limits).data if text else None


def sent_study(mission_time: str | None) -> Document:
    components = next(iter(sent_files("components")), None)
    return read_study(sent_files(), components, sent_mapping(), mission_time, service().settings.limits)


def sent_components() -> Document:
    return read_components(sent_files(stem="components")[0], sent_mapping(), service().settings.limits)


def sent_json() -> Document:
    return read_json(_body().decode("utf-8-sig", "replace"), "body", service().settings.limits)
