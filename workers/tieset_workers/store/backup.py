"""A copy of the whole store as of one instant, in a form that any Redis or Valkey can take back.

The file is gzipped JSON lines: a header, then [key, type, value, milliseconds to live] for each key, then a count.
"""

import base64
import gzip
import json
import zlib
from collections.abc import Iterator
from typing import IO, Any

from tieset_workers.store.database import PREFIX, STORE_FORMAT, Conflict, Pipe, Store, require_format

# Records are read in one script, so they agree with each other. Blobs never change, and are fetched afterwards.
_SNAPSHOT = """
local read = {string = {'GET'}, hash = {'HGETALL'}, set = {'SMEMBERS'}, list = {'LRANGE', 0, -1},
  zset = {'ZRANGE', 0, -1, 'WITHSCORES'}, stream = {'XRANGE', '-', '+'}}
local lines, blobs = {}, {}
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  local kind = string.match(key, '^' .. ARGV[1] .. 'team:[^:]*:([^:]*)')
    or string.match(key, '^' .. ARGV[1] .. '([^:]*)')
  if kind == 'blob' then
    blobs[#blobs + 1] = key
  elseif kind ~= 'temp' then
    local type = redis.call('TYPE', key).ok
    local value = redis.call(read[type][1], key, unpack(read[type], 2))
    lines[#lines + 1] = cjson.encode({key, type, value, redis.call('PTTL', key)})
  end
end
return {lines, blobs}
"""
_CLEAR = """
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  if not string.find(key, ARGV[1] .. 'temp:', 1, true) and not string.find(key, ':temp:diagram:', 1, true) then
    redis.call('DEL', key)
  end
end
"""


class DamagedBackup(ValueError):
    pass


def write_backup(store: Store, file: IO[bytes]) -> int:
    """Gives the number of keys. Starts again if something is deleted while its blobs are being copied."""
    for _ in range(5):
        file.seek(0)
        file.truncate()
        store.redis.set(store.key("temp", "backing-up"), 1, ex=3600)  # Retention waits for this.
        try:
            if (count := _write(store, file)) is not None:
                return count
        finally:
            store.redis.delete(store.key("temp", "backing-up"))
    raise Conflict("studies keep being deleted during the backup; try again")


def _write(store: Store, file: IO[bytes]) -> int | None:
    lines, blobs = store.binary.eval(_SNAPSHOT, 0, PREFIX)
    with gzip.GzipFile(fileobj=file, mode="wb", compresslevel=3) as out:
        out.write(json.dumps({"tieset_backup": STORE_FORMAT, "time": store.clock()}).encode() + b"\n")
        out.writelines(line + b"\n" for line in lines)
        for first in range(0, len(blobs), 50):
            for key, blob in zip(blobs[first : first + 50], store.binary.mget(blobs[first : first + 50]), strict=True):
                if blob is None:
                    return None
                out.write(json.dumps([key.decode(), "blob", base64.b64encode(blob).decode(), -1]).encode() + b"\n")
        out.write(json.dumps({"keys": len(lines) + len(blobs)}).encode() + b"\n")
    return len(lines) + len(blobs)


def restore_backup(store: Store, file: IO[bytes], replace: bool) -> int:
    """The whole file is read first, and the store then changes in one transaction."""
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
