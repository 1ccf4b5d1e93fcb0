"""The record of work. Celery only wakes workers up, since it can neither cancel nor bound retries reliably.

Each team has a queue, and teams take turns. A worker claims a run with a lease, which it must renew; a run whose
lease ends goes back to its old place. Only the holder of the latest claim may finish a run.

A run that might be small is also in its team's ``quick`` queue. Each worker has one extra slot that tries the
newest of those for a moment, and gives it back if it turns out to be long. So a small study never waits for
long ones, and since the other slots take the oldest, nothing starves.
"""

import json
import socket
import time
from dataclasses import dataclass

from tieset_service.errors import NotFound
from tieset_service.records.runs import FINAL
from tieset_service.store.database import PREFIX, Pipe, Store, Team, encoded, new_id

# Team names and run ids need no quoting in keys.
_REQUEUE = """
local function requeue(prefix, lease)
  local team, run = string.match(lease, '(.*)/(.*)')
  local own = prefix .. 'team:' .. team
  redis.call('ZREM', prefix .. 'leases', lease)
  if redis.call('HGET', own .. ':run:' .. run, 'status') == '"running"' then
    redis.call('HSET', own .. ':run:' .. run, 'status', '"queued"', 'claim', 'null', 'progress', 'null')
    redis.call('ZADD', own .. ':queue', redis.call('HGET', own .. ':run:' .. run, 'number'), run)
    redis.call('ZADD', prefix .. 'turns', 'NX', 0, team)
  end
end
local time = redis.call('TIME')
local prefix, now = ARGV[1], time[1] + time[2] / 1e6
"""
_SWEEP = """
for _, lease in ipairs(redis.call('ZRANGEBYSCORE', prefix .. 'leases', '-inf', now)) do requeue(prefix, lease) end
return redis.call('ZCARD', prefix .. 'turns')
"""
_CLAIM = """
for _, team in ipairs(redis.call('ZRANGE', prefix .. 'turns', 0, -1)) do
  local own = prefix .. 'team:' .. team
  local run = ARGV[2] == 'quick' and redis.call('ZRANGE', own .. ':quick', -1, -1)[1]
    or ARGV[2] ~= 'quick' and redis.call('ZRANGE', own .. ':queue', 0, 0)[1]
  if run then
    redis.call('ZREM', own .. ':queue', run)
    redis.call('ZREM', own .. ':quick', run)
    redis.call('ZADD', prefix .. 'turns', now, team)
  end
  if redis.call('EXISTS', own .. ':queue') == 0 then redis.call('ZREM', prefix .. 'turns', team) end
  if run and redis.call('EXISTS', own .. ':run:' .. run) == 1 then
    redis.call('HSET', own .. ':run:' .. run, 'status', '"running"', 'claim', '"' .. ARGV[3] .. '"', 'started', ARGV[5])
    local attempts = redis.call('HINCRBY', own .. ':run:' .. run, 'attempts', 1)
    redis.call('ZADD', prefix .. 'leases', now + ARGV[4], team .. '/' .. run)
    return {team, run, attempts, redis.call('ZCARD', prefix .. 'turns')}
  end
end
"""
_HELD = """
local key, lease = prefix .. 'team:' .. ARGV[2] .. ':run:' .. ARGV[3], ARGV[2] .. '/' .. ARGV[3]
if redis.call('HGET', key, 'claim') ~= '"' .. ARGV[4] .. '"' then return 0 end
"""
# A full Redis lets a script go on if its first write frees memory. So work that it holds is never cut short.
_RENEW = """
redis.call('ZREM', prefix .. 'leases', lease)
redis.call('ZADD', prefix .. 'leases', now + ARGV[5], lease)
redis.call('HSET', key, 'progress', ARGV[6])
return 1
"""
_GIVE_BACK = """
requeue(prefix, lease)
redis.call('HINCRBY', key, 'attempts', -1)
"""


@dataclass(frozen=True)
class Claim:
    """A worker's right to compute a run, for as long as it renews its lease."""

    team: Team
    run: str
    token: str
    attempts: int  # This one included.
    more: bool  # Whether other runs were still waiting.


def _script(store: Store, body: str, *arguments: object) -> object:
    return store.script(_REQUEUE + body)(args=[PREFIX, *arguments])


def enqueue(pipe: Pipe, team: Team, run: str, number: int, maybe_small: bool) -> None:
    """Put a run in its team's queue, at the place that its number gives."""
    pipe.zadd(team.key("queue"), {run: number}).zadd(team.store.key("turns"), {team.name: 0}, nx=True)
    if maybe_small:
        pipe.zadd(team.key("quick"), {run: abs(number)})


def withdraw(pipe: Pipe, team: Team, run: str) -> None:
    """Take a run out of the queues, and end its lease."""
    pipe.zrem(team.key("queue"), run).zrem(team.key("quick"), run).zrem(team.store.key("leases"), f"{team.name}/{run}")


def claim(store: Store, quick: bool, lease_seconds: float) -> Claim | None:
    """Claim the next run, if one is waiting."""
    token = new_id()
    found = _script(store, _CLAIM, "quick" if quick else "any", token, lease_seconds, store.clock())
    if not isinstance(found, list):
        return None
    team, run, attempts, teams_waiting = found
    return Claim(store.team(team), run, token, attempts, teams_waiting > 0)


def renew(held: Claim, lease_seconds: float, progress: str | None) -> bool:
    """Extend a lease. Return False if the run was cancelled or given to another worker."""
    said = encoded(progress=progress)["progress"]
    return bool(_script(held.team.store, _HELD + _RENEW, held.team.name, held.run, held.token, lease_seconds, said))


def give_back(held: Claim) -> None:
    """Put a claimed run back in its place. The claim does not count as an attempt."""
    _script(held.team.store, _HELD + _GIVE_BACK, held.team.name, held.run, held.token)


def sweep(store: Store) -> bool:
    """Queue again each run whose lease has ended, and return whether anything is waiting."""
    return bool(_script(store, _SWEEP))


def is_waiting(store: Store) -> bool:
    """Return whether any team has a run in its queue."""
    return bool(store.redis.exists(store.key("turns")))


def length(team: Team) -> int:
    """Return how many of a team's runs are waiting."""
    return team.redis.zcard(team.key("queue"))


def wait_for_end(team: Team, run: str, seconds: float) -> bool:
    """Wait up to ``seconds`` for a run or a trial to end, and return whether it has."""

    def has_ended() -> bool:
        if (status := team.redis.hget(team.key("run", run), "status")) is None:
            raise NotFound("there is no such run")
        return json.loads(status) in FINAL

    ended, deadline = has_ended(), time.monotonic() + seconds
    if ended or seconds <= 0:
        return ended
    with team.store.listening(team.key("ended", run)) as listener:
        while not ended and (left := deadline - time.monotonic()) > 0:
            listener.get_message(timeout=min(left, 5))  # One confirms the subscription, so no end is missed.
            ended = has_ended()
    return ended


def worker_prefix(pid: int) -> str:
    """Return how the name of a worker on this machine starts."""
    return f"{socket.gethostname()}-{pid}-"


def report_presence(store: Store, worker: str, seconds: float) -> None:
    """Note that a worker is ready, for the next ``seconds``."""
    key, (now, _) = store.key("temp", "workers"), store.redis.time()
    store.redis.pipeline().zadd(key, {worker: now + seconds}).zremrangebyscore(key, "-inf", now).execute()


def forget_workers(store: Store) -> None:
    """Forget every worker that has reported."""
    store.redis.delete(store.key("temp", "workers"))


def live_workers(store: Store) -> list[str]:
    """Return the names of the workers that are ready."""
    return store.redis.zrangebyscore(store.key("temp", "workers"), f"({store.redis.time()[0]}", "+inf")
