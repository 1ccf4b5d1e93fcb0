"""What one worker at a time does on a tick: watched files, e-mail and retention."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from redis.exceptions import LockError

from tieset_service.mail import send_mail
from tieset_service.settings import Settings
from tieset_service.store import runs
from tieset_service.store.database import Pipe, Store, Team
from tieset_service.watching import check_watched_files

AT_ONCE = 500
LOCK_SECONDS = 30


def chores(store: Store, settings: Settings) -> list[Callable[[], None]]:
    """Those that the settings ask for."""
    known = (
        ("retention", settings.keep_days, partial(drop_old_runs, store, settings.keep_days)),
        ("watching", settings.watch_folder, partial(check_watched_files, store, settings)),
        ("mail", settings.smtp_url, partial(send_mail, store, settings)),
    )
    return [partial(_alone, store, name, chore) for name, wanted, chore in known if wanted]


def _alone(store: Store, name: str, chore: Callable[[], None]) -> None:
    with suppress(LockError), store.redis.lock(store.key("temp", "chore", name), LOCK_SECONDS, blocking=False):
        chore()


def drop_old_runs(store: Store, days: float) -> None:
    """A study's latest result, its last run and its pinned runs stay. They are looked at again a day later."""
    cutoff = store.clock() - days * 86400
    if store.redis.exists(store.key("temp", "backing-up")):
        return
    for member in store.redis.zrangebyscore(store.key("finished"), "-inf", cutoff, 0, AT_ONCE):
        name, _, run = member.partition("/")
        team = store.team(name)
        store.atomically(partial(_drop, team, run, cutoff), team.key("run", run))


def _drop(team: Team, run_id: str, cutoff: float, pipe: Pipe) -> None:
    for run in team.records("run", [run_id]):
        pipe.watch(team.key("study", run["study_id"]))
        study = team.record("study", run["study_id"], pipe)
        pipe.multi()
        if run.get("pinned") or run_id in (study.get("latest_run"), study["last_run"]):
            pipe.zadd(team.store.key("finished"), {f"{team.name}/{run_id}": cutoff + 86400})
        else:
            runs.remove(pipe, team, run["study_id"], run_id)
