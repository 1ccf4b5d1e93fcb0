"""The connection, the format version, and the keys that each team has to itself.

Every key starts with ``tieset:``. Three kinds matter to a backup: those with ``:blob:`` never change once written,
those with ``:temp:`` may be lost, and the rest are small records.
"""

import json
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.exceptions import LockError
from redis.retry import Retry

from tieset_service.errors import NewerStore, NotFound
from tieset_service.records import Data, Page, from_stored
from tieset_service.records.runs import Run
from tieset_service.records.studies import StoredStudy, Triggers

STORE_FORMAT = 1
PREFIX = "tieset:"
FULL = 0.9
Pipe = Any
Value = TypeVar("Value")
_RECORDS = """
local records = {}
for number, key in ipairs(KEYS) do
  local fields, parts = redis.call('HGETALL', key), {}
  for at = 1, #fields, 2 do parts[#parts + 1] = '"' .. fields[at] .. '":' .. fields[at + 1] end
  records[number] = '{' .. table.concat(parts, ',') .. '}'
end
return '[' .. table.concat(records, ',') .. ']'
"""


def new_id() -> str:
    return secrets.token_hex(8)


class Store:
    """The connection to Redis, with the clock that its records are stamped by."""

    def __init__(self, url: str, clock: Callable[[], float] = time.time, patience: float = 20) -> None:
        # No retries: after a lost reply, a command could run twice. Callers decide what is safe to repeat.
        options: Data = {
            "socket_connect_timeout": 2,
            "socket_timeout": patience,
            "retry": Retry(NoBackoff(), 0),
            "protocol": 2,
        }
        self.redis: Any = redis.Redis.from_url(url, decode_responses=True, max_connections=1000, **options)
        self.binary: Any = redis.Redis.from_url(url, max_connections=1000, **options)
        self.clock, self._scripts, self._listeners = clock, dict[str, Any](), list[Any]()

    def key(self, *parts: object) -> str:
        return PREFIX + ":".join(quote(str(part), safe="", errors="replace") for part in parts)

    def team(self, name: str) -> "Team":
        return Team(self, name)

    def records(self, keys: list[str]) -> list[Data]:
        """Return the fields stored under each key, which are empty if it does not exist."""
        # A single reply in JSON is many times quicker than one for each field.
        batches = (keys[first : first + 500] for first in range(0, len(keys), 500))
        return [record for batch in batches for record in json.loads(self.script(_RECORDS)(batch))]

    def script(self, source: str) -> Any:
        if source not in self._scripts:
            self._scripts[source] = self.redis.register_script(source)
        return self._scripts[source]

    @contextmanager
    def listening(self, channel: str) -> Iterator[Any]:
        """Subscribe to a channel for a while. Listeners are used again, since a new one costs a TLS handshake."""
        listener = self._idle_listener() or self.redis.pubsub()
        try:
            listener.subscribe(channel)
            yield listener
            listener.unsubscribe(channel)
        except BaseException:
            listener.close()
            raise
        self._listeners.append(listener)

    def _idle_listener(self) -> Any:
        with suppress(IndexError, redis.RedisError):
            listener = self._listeners.pop()
            while listener.get_message():  # Those of its last channel.
                pass
            if not listener.connection.can_read():  # Or Redis has closed it.
                return listener
        return None

    def answers(self) -> bool:
        """Return whether Redis can be reached."""
        with suppress(redis.RedisError):
            return bool(self.redis.ping())
        return False

    def run_alone(self, name: str, seconds: float, action: Callable[[], None]) -> None:
        """Do an action, unless another process holds the lock of that name. The lock lasts ``seconds`` at most."""
        with suppress(LockError), self.redis.lock(self.key("temp", "chore", name), seconds, blocking=False):
            action()

    def check_format(self) -> None:
        """Mark an empty store with its format, and raise NewerStore if it is from a later version."""
        if not self.redis.exists(self.key("format")):
            self.redis.set(self.key("format"), STORE_FORMAT, nx=True)
        require_format(int(self.redis.get(self.key("format"))))

    def atomically(self, change: Callable[[Pipe], Value], *watched: str) -> Value:
        """Run a transaction. ``change`` reads, calls ``multi`` and writes, and runs again if a watched key changed."""
        while True:
            with self.redis.pipeline() as pipe:
                try:
                    if watched:
                        pipe.watch(*watched)
                    value = change(pipe)
                    pipe.execute()
                    return value
                except redis.WatchError as error:
                    if "Watched variable changed" not in str(error):  # The link broke, perhaps after the commit.
                        raise redis.ConnectionError(str(error)) from None

    def next_number(self) -> int:
        return self.redis.incr(self.key("sequence"))

    def last_number(self) -> int:
        return int(self.redis.get(self.key("sequence")) or 0)

    def require_room(self) -> None:
        """Raise if Redis is near its limit. The rest is kept so that accepted work can end, and can be deleted."""
        memory = self.redis.info("memory")
        if memory.get("maxmemory") and memory["used_memory"] > FULL * memory["maxmemory"]:
            raise redis.OutOfMemoryError(f"Redis has used {FULL:.0%} of its maxmemory")

    def dangers(self) -> list[str]:
        """Return a warning for each setting of Redis under which accepted work could be lost."""
        info, found = self.redis.info(), []
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            found.append(
                f"Redis evicts keys when it is full ({info['maxmemory_policy']}): set maxmemory-policy noeviction."
            )
        if not info.get("aof_enabled"):
            found.append("Redis does not log its writes, so a crash loses accepted studies: set appendonly yes.")
        else:
            with suppress(redis.ResponseError):  # Hosted servers often forbid CONFIG.
                if self.redis.config_get("appendfsync").get("appendfsync") != "always":
                    found.append("A power cut can lose Redis's last writes: set appendfsync always.")
        return found


def require_format(found: int) -> None:
    if found > STORE_FORMAT:
        raise NewerStore(
            f"the data is in format {found}, but this version of Tieset reads up to {STORE_FORMAT}; upgrade it"
        )


@dataclass(frozen=True)
class Team:
    """One team's keys. All of a team's data is reached through this, so another team's is out of reach."""

    store: Store
    name: str

    @property
    def redis(self) -> Any:
        return self.store.redis

    def key(self, *parts: object) -> str:
        return self.store.key("team", self.name, *parts)

    def blob(self, *parts: object) -> bytes | None:
        return self.store.binary.get(self.key("blob", *parts))

    def page(self, index: str, after: int | None, limit: int) -> Page[str, int]:
        """Return a page of the members of a sorted index, newest first."""
        found = self.redis.zrevrangebyscore(
            index, "+inf" if after is None else f"({after}", "-inf", 0, limit + 1, withscores=True
        )
        cursor = int(found[limit - 1][1]) if len(found) > limit else None
        return Page([member for member, _ in found[:limit]], cursor)

    def records(self, kind: str, ids: Iterable[str]) -> list[Data]:
        """Return the stored fields of those that exist."""
        return [record for record in self.store.records([self.key(kind, one) for one in ids]) if record]

    def record(self, kind: str, id: str, reader: Any = None) -> Data:
        """Return the stored fields of a study or a run. ``reader`` is a transaction to read them in."""
        if not (fields := (self.redis if reader is None else reader).hgetall(self.key(kind, id))):
            raise NotFound(f"there is no such {kind}")
        return decoded(fields)

    def study(self, study_id: str, reader: Any = None) -> StoredStudy:
        """Return a study's record, or raise NotFound."""
        return study_from(self.record("study", study_id, reader))

    def studies(self, ids: Iterable[str]) -> list[StoredStudy]:
        """Return those of the studies that exist."""
        return [study_from(stored) for stored in self.records("study", ids)]

    def run(self, run_id: str, reader: Any = None) -> Run:
        """Return a run's record, or raise NotFound. A trial is no run."""
        if (stored := self.record("run", run_id, reader)).get("trial"):
            raise NotFound("there is no such run")
        return from_stored(Run, stored)

    def runs(self, ids: Iterable[str | None]) -> dict[str, Run]:
        """Return those of the runs that exist, by their ids."""
        found = self.records("run", filter(None, ids))
        return {stored["id"]: from_stored(Run, stored) for stored in found if not stored.get("trial")}


def study_from(stored: Data) -> StoredStudy:
    """Return the record that a study's stored fields make."""
    return from_stored(StoredStudy, stored | {"triggers": Triggers(stored["triggers"])})


def encoded(**fields: Any) -> dict[str, str]:
    """Return fields as a hash stores them, each as JSON. Only the fields that change are written, so others survive."""
    return {name: json.dumps(value) for name, value in fields.items()}


def decoded(fields: dict[str, str]) -> Data:
    return {name: json.loads(value) for name, value in fields.items()}
