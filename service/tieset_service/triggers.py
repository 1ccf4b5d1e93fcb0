"""Queues the runs that nobody asks for: after a library has changed, and on a schedule."""

from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from tieset_schemas.faults import InvalidInput, shown
from tieset_service.store import runs, studies
from tieset_service.store.database import Data, NotFound, Pipe, Store, Team, encoded

AT_ONCE = 2000


def next_time(triggers: Data, after: float) -> float | None:
    """A time that daylight saving skips fires just after the gap, and one that it repeats fires once."""
    try:
        zone = ZoneInfo(triggers.get("timezone") or "UTC")
    except (LookupError, ValueError, OSError):
        raise InvalidInput.at(
            "timezone", f'unknown time zone {shown(triggers["timezone"])}; use a name such as "Europe/Berlin"'
        ) from None
    if not triggers.get("cron"):
        return None
    try:
        if len(triggers["cron"].split()) != 5:
            raise CronSimError("it needs five fields")
        # From inside a repeated hour, the first candidates may lie in its first pass.
        return next(
            t.timestamp()
            for t in CronSim(triggers["cron"], datetime.fromtimestamp(after, zone))
            if t.timestamp() > after
        )
    except (CronSimError, StopIteration, ValueError) as error:
        message = f'{shown(triggers["cron"])} is not a schedule such as "0 6 * * 1" ({str(error) or "it never fires"})'
        raise InvalidInput.at("cron", message) from None


def queue_due(store: Store) -> None:
    """Each firing is one transaction, so two schedulers fire once. The next time counts from now, so after
    downtime a schedule catches up once."""
    now = store.clock()
    for index in ("due", "schedules"):
        for member in store.redis.zrangebyscore(store.key(index), "-inf", now, 0, AT_ONCE):
            store.require_room()
            name, _, study = member.partition("/")
            team = store.team(name)
            store.atomically(partial(_fire, team, study, index, now, store.next_number()), team.key("study", study))


def _fire(team: Team, study_id: str, index: str, now: float, number: int, pipe: Pipe) -> None:
    member, key = f"{team.name}/{study_id}", team.store.key(index)
    if (when := pipe.zscore(key, member)) is None or when > now:
        return
    try:
        study = team.record("study", study_id, pipe)
    except NotFound:
        pipe.zrem(key, member)
        return
    pipe.watch(team.key("run", study["last_run"]))
    last, triggers = (team.records("run", [study["last_run"]]) or [{}])[0], study["triggers"]
    # A run that has not yet fixed its data will take the newest.
    unfinished = last.get("status") in ("queued", "running")
    covered = unfinished and last.get("as_of", study["changed"]) == study["changed"]
    if index == "due":
        wanted, following = triggers["on_change"] and not studies.is_current(study), None
    else:
        wanted, following = (
            not (triggers.get("only_if_changed") and studies.is_current(study)),
            next_time(triggers, now),
        )
    pipe.multi()
    pipe.zrem(key, member)
    # The write also tells a second scheduler, which watches the study, to look again.
    pipe.hset(
        team.key("study", study_id),
        mapping=encoded(next_run=following if index == "schedules" else study.get("next_run")),
    )
    if following is not None:
        pipe.zadd(key, {member: following})
    if wanted and not covered:
        runs.add(pipe, team, study, number, "library changed" if index == "due" else "schedule", None)
