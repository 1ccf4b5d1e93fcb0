"""A copy of the whole store as of one instant, in a form that any Redis or Valkey can take back.

The file is gzipped JSON lines: a header, then [key, type, value, milliseconds to live] for each key, then a count.
A stream may take several lines.
"""

import base64
import gzip
import json
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, Any

import redis

from tieset_service.errors import Conflict, DamagedBackup
from tieset_service.store.database import PREFIX, STORE_FORMAT, Pipe, Store, encoded, require_format

# What can change is read in one script, so that it agrees. Redis serves nobody else meanwhile, so the bulk is only
# named here and fetched afterwards: blobs and the runs that have ended, and the logs up to this instant.
_SNAPSHOT = """
local read = {string = {'GET'}, hash = {'HGETALL'}, set = {'SMEMBERS'}, list = {'LRANGE', 0, -1},
  zset = {'ZRANGE', 0, -1, 'WITHSCORES'}}
local prefix, lines, blobs, runs, logs = ARGV[1], {}, {}, {}, {}
local of_a_team, of_all = '^' .. prefix .. 'team:[^:]*:([^:]*)', '^' .. prefix .. '([^:]*)'
for _, key in ipairs(redis.call('KEYS', prefix .. '*')) do
  local kind = string.match(key, of_a_team) or string.match(key, of_all)
  if kind == 'blob' then
    blobs[#blobs + 1] = key
  elseif kind == 'run' and redis.call('HEXISTS', key, 'finished') == 1 and redis.call('PTTL', key) < 0 then
    runs[#runs + 1] = key
  elseif kind == 'feed' or kind == 'audit' then
    logs[#logs + 1] = {key, redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1][1]}
  elseif kind ~= 'temp' then
    local type = redis.call('TYPE', key).ok
    local value = redis.call(read[type][1], key, unpack(read[type], 2))
    lines[#lines + 1] = cjson.encode({key, type, value, redis.call('PTTL', key)})
  end
end
return {lines, blobs, runs, logs}
"""
_CLEAR = """
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  if not string.find(key, ARGV[1] .. 'temp:', 1, true) and not string.find(key, ':temp:diagram:', 1, true) then
    redis.call('DEL', key)
  end
end
"""


class _Deleted(Exception):
    """Something that the snapshot named was deleted before it could be copied."""


def write_backup(store: Store, file: IO[bytes]) -> int:
    """Write a backup and return its number of records. It starts again if a study is deleted meanwhile."""
    for _ in range(5):
        file.seek(0)
        file.truncate()
        with suppress(redis.OutOfMemoryError):
            store.redis.set(store.key("temp", "backing-up"), 1, ex=3600)  # Retention waits for this.
        try:
            with suppress(_Deleted), gzip.GzipFile("", "wb", 3, file) as out:
                out.write(json.dumps({"tieset_backup": STORE_FORMAT, "time": store.clock()}).encode() + b"\n")
                count = sum(bool(out.write(f"{line}\n".encode())) for line in _copied(store))
                out.write(json.dumps({"keys": count}).encode() + b"\n")
                return count
        finally:
            store.redis.delete(store.key("temp", "backing-up"))
    raise Conflict("studies keep being deleted during the backup; try again")


def is_under_way(store: Store) -> bool:
    """Return whether a backup is being written."""
    return bool(store.redis.exists(store.key("temp", "backing-up")))


def _copied(store: Store) -> Iterator[str]:
    lines, blobs, runs, logs = store.redis.eval(_SNAPSHOT, 0, PREFIX)
    yield from lines
    for key, blob in _fetched(blobs, store.binary.mget):
        yield json.dumps([key, "blob", base64.b64encode(blob).decode(), -1])
    for key, run in _fetched(runs, store.records):
        yield json.dumps([key, "hash", [*chain(*encoded(**run).items())], -1])
    for key, last in logs:
        first = "-"
        while entries := store.redis.xrange(key, first, last, 1000):
            yield json.dumps([key, "stream", [[id, [*chain(*fields.items())]] for id, fields in entries], -1])
            first = f"({entries[-1][0]}"


def _fetched(keys: list[str], fetch: Callable[[list[str]], list[Any]]) -> Iterator[tuple[str, Any]]:
    for batch in (keys[first : first + 100] for first in range(0, len(keys), 100)):
        if not all(values := fetch(batch)):
            raise _Deleted
        yield from zip(batch, values, strict=True)


def restore_backup(store: Store, file: IO[bytes], replace: bool) -> int:
    """Replace the store by a backup in one transaction, once the whole file is read. Return its number of records."""
    held = (
        store.redis.exists(store.team(team).key(kind))
        for team in store.redis.smembers(store.key("teams"))
        for kind in ("studies", "libraries")
    )
    if not replace and any(held):
        raise Conflict("the store holds studies or libraries, which a restore would replace; pass --replace to do so")
    pipe, count = store.redis.pipeline(), 0
    pipe.eval(_CLEAR, 0, PREFIX)
    try:
        for line in _lines(file):
            _put(pipe, *line)
            count += 1
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, StopIteration, RuntimeError) as error:
        raise DamagedBackup(f"this is not a whole Tieset backup, so nothing was changed: {error}") from None
    pipe.execute()
    return count


def _lines(file: IO[bytes]) -> Iterator[list[Any]]:
    lines = map(json.loads, gzip.GzipFile(fileobj=file))
    require_format(next(lines)["tieset_backup"])
    for count, line in enumerate(lines):
        if line == {"keys": count} and next(lines, None) is None:
            return
        yield line
    raise EOFError("its end is missing")


def _put(pipe: Pipe, key: str, kind: str, value: Any, milliseconds: int) -> None:
    if not key.startswith(PREFIX):
        raise ValueError("it holds a key that is not Tieset's")
    if kind == "stream":
        for id, fields in value:
            pipe.execute_command("XADD", key, id, *fields)
    elif kind in ("string", "blob"):
        pipe.set(key, base64.b64decode(value) if kind == "blob" else value)
    else:
        command = {"hash": "HSET", "set": "SADD", "list": "RPUSH", "zset": "ZADD"}[kind]
        pipe.execute_command(command, key, *(reversed(value) if kind == "zset" else value))
    if milliseconds > 0:
        pipe.pexpire(key, milliseconds)
