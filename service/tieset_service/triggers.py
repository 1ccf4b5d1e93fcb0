"""Queues the runs that nobody asks for: after a library has changed, and on a schedule."""

from datetime import datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from tieset_schemas.faults import InvalidInput, shown
from tieset_service.records.studies import Triggers
from tieset_service.store import schedules
from tieset_service.store.database import Store


def next_time(triggers: Triggers, after: float) -> float | None:
    """Return when a schedule next fires, or None if there is no schedule.

    If the clocks go forward past a scheduled time, it fires right after the change. If they go back, it fires once.
    """
    try:
        zone = ZoneInfo(triggers.timezone)
    except (LookupError, ValueError, OSError):
        message = f'unknown time zone {shown(triggers.timezone)}; use a name such as "Europe/Berlin"'
        raise InvalidInput.at("timezone", message) from None
    if not triggers.cron:
        return None
    try:
        if len(triggers.cron.split()) != 5:
            raise CronSimError("it needs five fields")
        candidates = (time.timestamp() for time in CronSim(triggers.cron, datetime.fromtimestamp(after, zone)))
        # From inside a repeated hour, the first candidates may lie in its first pass.
        return next(time for time in candidates if time > after)
    except (CronSimError, StopIteration, ValueError) as error:
        message = f'{shown(triggers.cron)} is not a schedule such as "0 6 * * 1" ({str(error) or "it never fires"})'
        raise InvalidInput.at("cron", message) from None


def queue_due(store: Store) -> None:
    """Queue a run of each study that is due. The next time counts from now, so after downtime a schedule fires once."""
    schedules.fire_due(store, next_time)
