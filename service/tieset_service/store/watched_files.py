"""Which file each library follows, and what was last seen of that file."""

import json
from collections.abc import Iterator
from dataclasses import replace

from tieset_service.errors import NotFound
from tieset_service.records import Data, from_stored
from tieset_service.records.libraries import WatchedFile
from tieset_service.store.database import Pipe, Store, Team


def get(team: Team, library: str) -> WatchedFile | None:
    """Return the file that a library follows, if it follows one."""
    if (stored := team.redis.hget(team.store.key("watched"), f"{team.name}/{library}")) is None:
        return None
    return replace(from_stored(WatchedFile, json.loads(stored)), error=state_of(team, library).get("error"))


def of_all_teams(store: Store) -> Iterator[tuple[Team, str, WatchedFile]]:
    """Yield each library that follows a file, with its team and that file."""
    for member, stored in store.redis.hgetall(store.key("watched")).items():
        name, _, library = member.partition("/")
        yield store.team(name), library, from_stored(WatchedFile, json.loads(stored))


def bind(team: Team, library: str, file: WatchedFile, state: Data) -> None:
    """Have a library follow a file."""
    pipe, stored = team.redis.pipeline(), json.dumps({"path": file.path, "mapping": file.mapping})
    pipe.hset(team.store.key("watched"), f"{team.name}/{library}", stored)
    set_state(pipe, team, library, state)
    pipe.execute()


def unbind(team: Team, library: str) -> None:
    """Have a library stop following its file."""
    if not team.redis.hdel(team.store.key("watched"), f"{team.name}/{library}"):
        raise NotFound("the library follows no file")


def state_of(team: Team, library: str) -> Data:
    """Return what the watcher last noted of a library's file."""
    return json.loads(team.redis.get(team.key("library", library, "watch")) or "{}")


def set_state(pipe: Pipe, team: Team, library: str, state: Data) -> None:
    """Replace what the watcher has noted of a library's file."""
    pipe.set(team.key("library", library, "watch"), json.dumps(state))
