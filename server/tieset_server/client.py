"""A small client for a Tieset server. The names in ``__all__`` are public."""

import json
import os
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import requests

__all__ = ["Client", "ServerError"]

Data = dict[str, Any]
Source = str | os.PathLike[str]
PATIENCE_SECONDS = 60


class ServerError(Exception):
    """``status`` is the HTTP status, or 0 if there was no answer. ``faults`` lists an invalid input's."""

    def __init__(self, status: int, detail: str, faults: Sequence[Data] = ()) -> None:
        super().__init__(detail)
        self.status, self.faults = status, list(faults)


class Client:
    """Answers are the API's JSON, as dicts. Once a server has answered, it is waited for if it restarts."""

    def __init__(self, url: str, token: str) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise ValueError("the server's address must start with http:// or https://")
        if not (token := token.strip()).isascii() or not token.isprintable():
            raise ValueError("the token has characters that no token has; copy it again")
        self._url, self._session = url.rstrip("/"), requests.Session()
        self._session.headers["Authorization"] = f"Bearer {token}"
        self._session.trust_env = urlsplit(url).hostname not in ("127.0.0.1", "localhost", "::1")  # No proxy for those.
        self._reached = False

    def submit(
        self,
        study: Mapping[str, Any] | Source | Sequence[Source],
        *,
        components: Source | None = None,
        mapping: Mapping[str, Any] | None = None,
        method: str | None = None,
        mission_time: str | None = None,
        revises: str | None = None,
    ) -> Data:
        """Queue a study and return its run. ``revises`` is the id of the study that it is a new revision of."""
        verb, route = ("PUT", f"/studies/{quote(revises, safe='')}") if revises else ("POST", "/studies")
        files = [*_form("file", study), *_form("components", components or ()), *_form("mapping", mapping or ())]
        query = {"method": method, "mission_time": mission_time}
        return self._call(verb, route, params=query, files=files, headers={"Idempotency-Key": str(uuid.uuid4())}).json()

    def wait(self, run: Data, *, progress: Callable[[Data], None] | None = None) -> Data:
        """Wait for a run to end, and return it."""
        while run["status"] in ("queued", "running"):
            if progress:
                progress(run)
            run = self.get(f"/runs/{run['id']}", wait=0.5 if progress else 30)
        return run

    def results(self, run: Data) -> Data:
        """Wait for a run to end, and return its results."""
        return self.get(f"/runs/{self.wait(run)['id']}/results")

    def export(self, run: Data) -> bytes:
        """Wait for a run to end, and return its workbook."""
        return self._call("GET", f"/runs/{self.wait(run)['id']}/export.xlsx").content

    def cancel(self, run: Data) -> Data:
        """Stop a run that has not ended."""
        return self._call("POST", f"/runs/{run['id']}/cancel").json()

    def put_library(
        self,
        name: str,
        data: Mapping[str, Any] | Source,
        *,
        mapping: Mapping[str, Any] | None = None,
        comment: str = "",
        dry_run: bool = False,
    ) -> Data:
        """Replace a library's entries, from a sheet or from ``{"components": ...}``."""
        files = [*_form("file", data), *_form("mapping", mapping or ())]
        query = {"comment": comment, "dry_run": dry_run}
        return self._call("PUT", f"/libraries/{quote(name, safe='')}", params=query, files=files).json()

    def corrections(self, *, all_teams: bool = False) -> list[Data]:
        """Return the studies whose latest result may be wrong, because Tieset has been corrected since."""
        return self._every_page("GET", "/corrections", all_teams=all_teams)

    def rerun(self, *, all_teams: bool = False) -> list[Data]:
        """Queue a run of each study that ``corrections`` lists, and return what became of each. It does not wait."""
        return self._every_page("POST", "/corrections/runs", all_teams=all_teams)

    def _every_page(self, verb: str, route: str, **query: Any) -> list[Data]:
        items: list[Data] = []
        while True:
            page = self._call(verb, route, params=query).json()
            items += page["items"]
            if page["next"] is None:
                return items
            query["after"] = page["next"]

    def get(self, route: str, **query: Any) -> Data:
        """Return the JSON of any other GET route under /api/v1."""
        return self._call("GET", route, params=query).json()

    def _call(self, verb: str, route: str, **options: Any) -> requests.Response:
        """Send a request, and repeat it while the server restarts. Every call here is safe to repeat."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                response = self._session.request(verb, f"{self._url}/api/v1{route}", timeout=(10, 600), **options)
                self._reached = True
                if response.ok:
                    return response
                error = _error_of(response)
            except requests.RequestException as failure:
                error = ServerError(0, f"no answer from {self._url} ({type(failure).__name__}); is the server running?")
            if error.status not in (0, 502, 503) or not self._reached or time.monotonic() > deadline:
                raise error
            time.sleep(0.5)


def _form(field: str, given: Mapping[str, Any] | Source | Sequence[Source]) -> list[tuple[str, tuple[str, bytes]]]:
    if isinstance(given, Mapping):
        return [(field, ("study.json", json.dumps(given).encode()))]
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else [*map(Path, given)]
    return [(field, (path.name, path.read_bytes())) for path in paths]


def _error_of(response: requests.Response) -> ServerError:
    if "problem+json" not in response.headers.get("Content-Type", ""):
        said = "the upload is too large" if response.status_code == 413 else f"the server answered {response.reason}"
        return ServerError(response.status_code, f"{said} (HTTP {response.status_code})")
    problem = response.json()
    return ServerError(response.status_code, problem["detail"], problem.get("errors", ()))
