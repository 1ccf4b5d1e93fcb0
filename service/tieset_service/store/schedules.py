"""The times at which studies are due to run by themselves.

The index ``due`` has the studies that a library change touched, and ``schedules`` has each schedule's next time.
"""

from collections.abc import Callable
from functools import partial

from tieset_service.errors import NotFound, Outdated
from tieset_service.records.studies import StoredStudy, Triggers
from tieset_service.store import runs
from tieset_service.store.database import Pipe, Store, Team, encoded

AT_ONCE = 2000
NextTime = Callable[[Triggers, float], float | None]


def set_triggers(
    team: Team, study_id: str, triggers: Triggers, next_run: float | None, by: str | None, expected: Triggers | None
) -> None:
    """Replace a study's triggers. With ``expected``, raise Outdated unless those are still its triggers."""

    def change(pipe: Pipe) -> None:
        study, member = team.study(study_id, pipe), f"{team.name}/{study_id}"
        if expected not in (None, study.triggers):
            raise Outdated("someone changed the schedule at this very moment; save again to see how")
        pipe.multi()
        fields = encoded(triggers=triggers.given, next_run=next_run, triggers_by=by, triggers_time=team.store.clock())
        pipe.hset(team.key("study", study_id), mapping=fields)
        pipe.zrem(team.store.key("schedules"), member)
        if next_run is not None:
            pipe.zadd(team.store.key("schedules"), {member: next_run})
        if triggers.on_change and not study.triggers.on_change and not study.is_current:
            pipe.zadd(team.store.key("due"), {member: team.store.clock()}, nx=True)

    team.store.atomically(change, team.key("study", study_id))


def fire_due(store: Store, next_time: NextTime) -> None:
    """Queue a run of each study that is due. Each firing is one transaction, so two schedulers fire once."""
    now = store.clock()
    for index in ("due", "schedules"):
        for member in store.redis.zrangebyscore(store.key(index), "-inf", now, 0, AT_ONCE):
            store.require_room()
            name, _, study_id = member.partition("/")
            team = store.team(name)
            fire = partial(_fire, team, study_id, index, now, store.next_number(), next_time)
            store.atomically(fire, team.key("study", study_id))


def _fire(team: Team, study_id: str, index: str, now: float, number: int, next_time: NextTime, pipe: Pipe) -> None:
    member, key = f"{team.name}/{study_id}", team.store.key(index)
    if (when := pipe.zscore(key, member)) is None or when > now:
        return
    try:
        study = team.study(study_id, pipe)
    except NotFound:
        pipe.zrem(key, member)
        return
    pipe.watch(team.key("run", study.last_run))
    is_covered = _has_run_under_way(team, study)
    if index == "due":
        reason, next_run = "library changed", study.next_run
        is_wanted = study.triggers.on_change and not study.is_current
    else:
        reason, next_run = "schedule", next_time(study.triggers, now)
        is_wanted = not (study.triggers.only_if_changed and study.is_current)
    pipe.multi()
    pipe.zrem(key, member)
    # The write also tells a second scheduler, which watches the study, to look again.
    pipe.hset(team.key("study", study_id), mapping=encoded(next_run=next_run))
    if index == "schedules" and next_run is not None:
        pipe.zadd(key, {member: next_run})
    if is_wanted and not is_covered:
        runs.add(pipe, team, study, number, reason, None)


def _has_run_under_way(team: Team, study: StoredStudy) -> bool:
    """Return whether a run on the latest data is under way. One that has not yet fixed its data will take that."""
    last = team.runs([study.last_run]).get(study.last_run)
    return last is not None and not last.has_ended and last.as_of in (None, study.changed)
