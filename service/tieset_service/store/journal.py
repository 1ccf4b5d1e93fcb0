"""A team's feed of events, its audit log, and the e-mail that waits to be sent.

A ``pipe`` may be a transaction, so that an entry is recorded exactly when its cause is.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from tieset_service.records import Data, Page, from_stored
from tieset_service.records.notices import AuditEntry, Event
from tieset_service.store.database import Pipe, Store, Team

LONGEST_FEED, LONGEST_AUDIT_LOG = 10_000, 1_000_000


@dataclass(frozen=True)
class Mail:
    """An event that waits to be sent. ``stored`` is its text in the outbox."""

    event: Event
    to: Sequence[str]
    stored: str


def add_event(pipe: Pipe, team: Team, event: Event, notify: Sequence[str] = ()) -> None:
    """Add an event to the feed, and to the outbox if there are addresses to ``notify``."""
    pipe.xadd(team.key("feed"), {"entry": json.dumps(event.as_data())}, maxlen=LONGEST_FEED)
    if notify:
        pipe.rpush(team.store.key("outbox"), json.dumps(event.as_data() | {"to": list(notify)}))
        pipe.ltrim(team.store.key("outbox"), -LONGEST_FEED, -1)


def add_audit_entry(pipe: Pipe, team: Team, user: str, address: str | None, action: str, details: Data) -> None:
    """Add a change to the audit log."""
    entry: Data = {"time": team.store.clock(), "user": user}
    if address is not None:
        entry["address"] = address
    pipe.xadd(team.key("audit"), {"entry": json.dumps(entry | {"action": action} | details)}, maxlen=LONGEST_AUDIT_LOG)


def feed(team: Team, after: str | None, limit: int) -> Page[Event, str]:
    """Return a page of the feed, newest first."""
    page = _entries(team, "feed", after, limit)
    return Page([from_stored(Event, stored) for stored in page.items], page.next)


def audit_log(team: Team, after: str | None, limit: int) -> Page[AuditEntry, str]:
    """Return a page of the audit log, newest first."""
    page, entries = _entries(team, "audit", after, limit), []
    for stored in page.items:
        usual = {name: stored.pop(name, None) for name in ("id", "time", "user", "address", "action")}
        entries.append(AuditEntry(**usual, details=stored))
    return Page(entries, page.next)


def _entries(team: Team, log: str, after: str | None, limit: int) -> Page[Data, str]:
    found = team.redis.xrevrange(team.key(log), f"({after}" if after else "+", "-", limit + 1)
    items = [{"id": id, **json.loads(fields["entry"])} for id, fields in found[:limit]]
    return Page(items, items[-1]["id"] if len(found) > limit else None)


def waiting_mail(store: Store, limit: int) -> list[Mail]:
    """Return the oldest mail in the outbox, or none while sending is paused."""
    waiting = store.redis.lrange(store.key("outbox"), 0, limit - 1)
    if not waiting or float(store.redis.get(store.key("temp", "mail-pause")) or 0) > store.clock():
        return []
    parsed = ((json.loads(stored), stored) for stored in waiting)
    return [Mail(from_stored(Event, fields), fields["to"], stored) for fields, stored in parsed]


def remove_mail(store: Store, mail: Mail) -> None:
    """Take a mail out of the outbox."""
    store.redis.lrem(store.key("outbox"), 1, mail.stored)


def postpone_mail(store: Store, mail: Mail) -> None:
    """Move a mail to the back of the outbox, so that it holds up no other."""
    outbox = store.key("outbox")
    store.redis.pipeline().lrem(outbox, 1, mail.stored).rpush(outbox, mail.stored).execute()


def pause_mail(store: Store, seconds: int) -> None:
    """Stop all workers from sending mail for a while."""
    store.redis.set(store.key("temp", "mail-pause"), store.clock() + seconds, ex=seconds)
