"""Whether the process is alive, and whether it can get work done. Neither needs a token."""

from flask import Blueprint
from werkzeug.exceptions import ServiceUnavailable

from tieset_server.context import service

blueprint = Blueprint("health", __name__)


@blueprint.get("/healthz")
def alive() -> dict[str, str]:
    return {"status": "ok"}


@blueprint.get("/readyz")
def ready() -> dict[str, str | int]:
    if not (workers := service().ready_workers()):
        raise ServiceUnavailable("no worker is ready")
    return {"status": "ok", "workers": workers}
