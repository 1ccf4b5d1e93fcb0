"""A real server for tests and benchmarks: ``tieset serve`` on a free loopback port."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import requests

START_SECONDS = 400  # The first start compiles the kernels.
TOKEN = "a-token-for-tests"


def eventually(look, seconds=30):
    """The first true value that ``look`` gives."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def tieset(*arguments, **settings):
    """Runs the command to its end."""
    command = [sys.executable, "-m", "tieset_server", *map(str, arguments)]
    return subprocess.run(command, env=clean_environment(**settings), capture_output=True, text=True, timeout=300)


def clean_environment(**settings):
    """``workers=2`` sets TIESET_WORKERS, and a name in capitals is taken as it is."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("TIESET_")}
    return inherited | {
        name if name.isupper() else f"TIESET_{name.upper()}": str(value) for name, value in settings.items()
    }


class Api:
    """One token's view of a server."""

    def __init__(self, url, token):
        self.url, self.token, self.session = url, token, requests.Session()
        self.session.trust_env = False
        self.session.headers["Authorization"] = f"Bearer {token}"

    def request(self, verb, route, **options):
        return self.session.request(verb, f"{self.url}/api/v1{route}", timeout=120, **options)

    def call(self, verb, route, **options):
        response = self.request(verb, route, **options)
        assert response.ok, response.text
        return response.json() if "json" in response.headers.get("Content-Type", "") else response.content

    def get(self, route, **query):
        return self.call("GET", route, params=query)

    def ended(self, run):
        while run["status"] in ("queued", "running"):
            run = self.get(f"/runs/{run['id']}", wait=30)
        return run

    def run(self, study, **query):
        return self.ended(self.call("POST", "/studies", json=study, params=query))

    def results(self, run):
        return self.get(f"/runs/{self.ended(run)['id']}/results")

    def refused(self, status, verb, route, **options):
        """The problem document."""
        response = self.request(verb, route, **options)
        assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
        return response.json()

    def put_chances(self, library="fleet", verb="PUT", **chances):
        components = {name: {"probability": chance} for name, chance in chances.items()}
        return self.call(verb, f"/libraries/{library}", json={"components": components})

    def runs_of(self, run):
        """All those of its study, newest first."""
        return self.get(f"/studies/{run['study_id']}/runs", limit=1000)["items"]

    def current(self, run):
        """The latest run of its study, once that is up to date."""
        route = f"/studies/{run['study_id']}"
        return eventually(lambda: (study := self.get(route))["state"] == "current" and study["latest_run"])

    def new_team(self):
        """An admin of a team with nothing in it, so that tests which share a server stay apart."""
        return Api(self.url, self.call("POST", "/teams", json={"name": f"t{uuid.uuid4().hex[:10]}"})["token"])

    def new_user(self, role):
        self.call("PUT", f"/users/a-{role}", json={"role": role})
        return Api(self.url, self.call("POST", "/tokens", json={"user": f"a-{role}"})["token"])


class Stack:
    """A context manager. Keywords are settings, as for ``clean_environment``."""

    def __init__(self, folder, *arguments, port=0, **settings):
        self.folder, self.data = Path(folder), Path(folder) / "the data"
        self.command = [sys.executable, "-m", "tieset_server", "serve", "--data", self.data, "--port", str(port)]
        self.command += arguments
        self.environment = clean_environment(**{"admin_token": TOKEN, "workers": 2, **settings})

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "out").open("w") as out, (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(self.command, env=self.environment, cwd=self.folder, stdout=out, stderr=log)
        try:
            eventually(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, START_SECONDS)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.__exit__()
            raise
        self.url = re.search(r"ready at (\S+)", self.output)[1]
        self.api = Api(self.url, TOKEN)
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)

    @property
    def output(self):
        return (self.folder / "out").read_text()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def redis_url(self):
        return self.environment.get("TIESET_REDIS_URL") or (self.data / "store-url").read_text()
