"""An installation as on several machines: an outside Redis with a password and TLS, and each part started alone."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import requests

from support.stack import START_SECONDS, TOKEN, Api, clean_environment, eventually, free_port
from support.tools import need
from support.troublemakers import installed
from tieset_service.host import store_answers

PASSWORD = "a-password-for-tests"
TROUBLE = ("hold", "spin", "crash", "hog", "snoop", "dawdle")


def make_certificate(folder):
    """For 127.0.0.1. Its key is beside it, in key.pem."""
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem -subj /CN=test"
    command = [need("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "certificate.pem"


class Cluster:
    """A context manager. Its parts are "redis", "api", "scheduler", "worker 1" and "worker 2", of one slot each."""

    def __init__(self, folder, **settings):
        self.folder, self.processes = Path(folder), {}
        port, api_port, self.certificate = free_port(), free_port(), make_certificate(self.folder)
        self.url = f"http://127.0.0.1:{api_port}"
        self.redis_url = f"rediss://:{PASSWORD}@127.0.0.1:{port}/2?ssl_ca_certs={self.certificate}"
        self.environment = clean_environment(redis_url=self.redis_url, admin_token=TOKEN, workers=1, **settings)
        redis = f"--port 0 --bind 127.0.0.1 --tls-port {port} --tls-auth-clients no --requirepass {PASSWORD}"
        redis += " --tls-cert-file certificate.pem --tls-key-file key.pem --appendonly yes --appendfsync always"
        tieset = [sys.executable, "-m", "tieset_server"]
        self.commands = {
            "redis": [need("redis-server"), *redis.split()],
            "api": [*tieset, "api", "--port", str(api_port)],
            "scheduler": [*tieset, "scheduler"],
            "worker 1": [*tieset, "worker"],
            "worker 2": [*tieset, "worker"],
        }
        self.api = Api(self.url, TOKEN)

    def __enter__(self):
        try:
            self.start("redis")
            eventually(lambda: store_answers(self.redis_url))
            self.start(*list(self.commands)[1:])
            self.wait_until_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill(*self.processes)

    def start(self, *parts):
        for part in parts:
            plugins = installed(self.folder / part, *TROUBLE, *(["rare"] if part == "api" else []))
            with (self.folder / "log").open("a") as log:
                environment = self.environment | {"PYTHONPATH": plugins}
                self.processes[part] = subprocess.Popen(
                    self.commands[part], env=environment, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=log
                )

    def kill(self, *parts):
        for part in parts:
            self.processes[part].kill()
            self.processes[part].wait()

    def wait_until_ready(self):
        def has_both_workers():
            assert all(process.poll() is None for process in self.processes.values()), self.log
            with suppress(requests.ConnectionError):
                return self.api.session.get(f"{self.url}/readyz", timeout=30).json().get("workers", 0) >= 2

        eventually(has_both_workers, START_SECONDS)

    @property
    def log(self):
        return (self.folder / "log").read_text()
