"""A team's feed of events, its audit log, and the e-mail that waits to be sent."""

import json
from collections.abc import Sequence

from tieset_service.store.database import Data, Pipe, Team

LONGEST = {"feed": 10_000, "audit": 1_000_000}


def note(pipe: Pipe, team: Team, log: str, entry: Data, notify: Sequence[str] = ()) -> None:
    """``pipe`` may be a transaction, so that an event is recorded exactly when its cause is."""
    entry = {"time": team.store.clock(), **entry}
    pipe.xadd(team.key(log), {"entry": json.dumps(entry)}, maxlen=LONGEST[log])
    if notify:
        pipe.rpush(team.store.key("outbox"), json.dumps({**entry, "to": list(notify)}))
        pipe.ltrim(team.store.key("outbox"), -LONGEST["feed"], -1)


def entries(team: Team, log: str, after: str | None, limit: int) -> tuple[list[Data], str | None]:
    found = team.redis.xrevrange(team.key(log), f"({after}" if after else "+", "-", limit + 1)
    items = [{"id": id, **json.loads(fields["entry"])} for id, fields in found[:limit]]
    return items, items[-1]["id"] if len(found) > limit else None
