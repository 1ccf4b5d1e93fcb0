"""The HTTP API, and its OpenAPI description."""

from importlib.metadata import version
from typing import Any

from flask import Flask, Response
from flask_smorest import Api
from flask_swagger_ui import get_swaggerui_blueprint

from tieset_schemas.study.json_schema import study_json_schema
from tieset_server.api import corrections, libraries, operations, people, runs, studies
from tieset_server.api.schemas import ProblemSchema


class _Api(Api):  # type: ignore[misc]
    ERROR_SCHEMA = ProblemSchema


def register_api(app: Flask) -> None:
    app.config.update(
        API_TITLE="Tieset", API_VERSION=version("tieset"), OPENAPI_VERSION="3.1.0", OPENAPI_URL_PREFIX="/"
    )
    api = _Api(app, spec_kwargs={"security": [{"token": []}]})
    api.DEFAULT_ERROR_RESPONSE_NAME = None
    api.spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    for name, schema in study_json_schema("#/components/schemas/")["$defs"].items():
        api.spec.components.schema(name, schema)
    for module in (studies, runs, corrections, libraries, people, operations):
        api.register_blueprint(module.blueprint)
    explorer = get_swaggerui_blueprint("/docs", "/openapi.json", {"app_name": "Tieset API", "validatorUrl": None})
    explorer.after_request(_allow_inline)
    app.register_blueprint(explorer)


def _allow_inline(response: Response) -> Any:
    """Swagger UI starts from an inline script. Its page shows nothing that users have stored."""
    response.headers["Content-Security-Policy"] = "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'none'"
    return response
