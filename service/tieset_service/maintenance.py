"""The periodic tasks that one worker at a time does: retention, watched files and e-mail."""

from collections.abc import Callable
from functools import partial

from tieset_service.mail import send_mail
from tieset_service.settings import Settings
from tieset_service.store import backup, runs
from tieset_service.store.database import Store
from tieset_service.watching import check_watched_files

AT_ONCE = 500
LOCK_SECONDS = 30


def periodic_tasks(store: Store, settings: Settings) -> list[Callable[[], None]]:
    """Return the tasks that the settings ask for. Each does nothing while another worker is doing it."""
    known = (
        ("retention", settings.keep_days, partial(drop_old_runs, store, settings.keep_days)),
        ("watching", settings.watch_folder, partial(check_watched_files, store, settings)),
        ("mail", settings.smtp_url, partial(send_mail, store, settings)),
    )
    return [partial(store.run_alone, name, LOCK_SECONDS, task) for name, wanted, task in known if wanted]


def drop_old_runs(store: Store, days: float) -> None:
    """Delete some of the runs that ended over ``days`` ago, unless a backup is being written."""
    if not backup.is_under_way(store):
        runs.remove_old(store, store.clock() - days * 86400, AT_ONCE)
