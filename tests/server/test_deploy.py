"""The deployment files and the manuals name only commands, settings and routes that exist, and the manuals all."""

import json
import re
from dataclasses import fields
from pathlib import Path

import yaml

from tieset_server.cli import main
from tieset_service.settings import Settings

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SETTINGS = {f"TIESET_{field.name.upper()}" for field in fields(Settings)} | {"TIESET_DATA"}


def deployed_commands():
    yield json.loads(re.search(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.M)[1])
    yield re.search(r"^ExecStart=\S+ (.*)", (DEPLOY / "systemd/tieset.service").read_text(), re.M)[1].split()
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    yield from (service["command"] for service in services.values() if "build" in service)
    for resource in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()):
        if resource["kind"] == "Deployment":
            yield resource["spec"]["template"]["spec"]["containers"][0]["args"]


def test_each_deployed_command_parses():
    parsed = [main.commands[name].make_context(name, rest).command.name for name, *rest in deployed_commands()]
    assert parsed == ["serve", "serve", *["api", "worker", "scheduler"] * 2]


def test_the_deployment_files_set_only_real_settings():
    text = " ".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    assert set(re.findall(r"TIESET_\w+", text)) <= SETTINGS


def test_the_manual_lists_every_setting():
    assert set(re.findall(r"^\| `(TIESET_\w+)`", (ROOT / "docs/operations.md").read_text(), re.M)) == SETTINGS


def test_the_manual_lists_every_route(api):
    paths = api.session.get(f"{api.url}/openapi.json").json()["paths"]
    served = {(verb.upper(), path[7:]) for path in paths for verb in paths[path] if verb != "parameters"}
    rows = re.findall(r"^\| `([A-Z, ]+) (/\S+)`", (ROOT / "docs/api.md").read_text(), re.M)
    listed = {(verb, path) for verbs, path in rows for verb in verbs.split(", ")}
    assert listed == {(verb, re.sub(r"(_id)?}", "}", path)) for verb, path in served}
