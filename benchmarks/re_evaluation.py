"""How quickly studies follow a change of data, and what a kept diagram saves.

python benchmarks/re_evaluation.py
"""

import statistics
import time
from contextlib import suppress
from datetime import datetime

from served import report, server
from support.stack import eventually
from support.studies import REGISTRY, close, each, values
from support.workloads import following, tangle
from tieset_schemas.document import Document
from tieset_service.errors import Conflict
from tieset_service.service import Service
from tieset_service.settings import Settings
from tieset_service.store import queue, runs, studies
from tieset_service.store.database import Store
from tieset_service.studies import submission_from
from tieset_workers.messages import waker

TOUCHED = 100


def fill(stack, first, last):
    """Studies that the change does not touch. To save time, their first runs are cancelled and nothing is synced."""
    service = Service(Settings(redis_url=stack.redis_url), REGISTRY, waker(stack.redis_url))
    store = Store(stack.redis_url)
    team, documents = store.team("default"), (Document(following("pump", f"valve {n}")) for n in range(500))
    revisions = [submission_from(service.team("default").studies.check(document)) for document in documents]
    store.redis.config_set("appendfsync", "no")
    for number in range(first, last):
        with suppress(Conflict):
            runs.cancel(team, studies.save(team, revisions[number % 500], "admin"))
    store.redis.config_set("appendfsync", "always")
    eventually(lambda: not queue.is_waiting(store) and not store.redis.zcard(store.key("leases")))


def fan_out(stack):
    api, team = stack.api, Store(stack.redis_url).team("default")
    api.put_chances(pump=0.5, seal=0.1, **{f"valve {number}": 0.1 for number in range(500)})
    touched = [api.run(following("pump", "seal")) for _ in range(TOUCHED)]
    for stored, wanted, chance in ((TOUCHED, 1000, 0.2), (1000, 10_000, 0.3)):
        fill(stack, stored, wanted)
        before, started = team.redis.zcard(team.key("runs")), time.perf_counter()
        api.put_chances(verb="PATCH", seal=chance)
        assert all(api.current(run)["headline"]["value"] == close(0.5 * chance) for run in touched)
        report(
            f"{wanted:,} studies, a change touches {TOUCHED}: all current after",
            time.perf_counter() - started,
            "s",
            at_most=10,
        )
        time.sleep(2)
        report("    runs made", team.redis.zcard(team.key("runs")) - before, "", TOUCHED, TOUCHED)


def kept_diagram(api):
    """The model grows until its first run takes over 2 s. A run is timed from its claim to its stored result."""
    for size in range(40, 80):
        model = tangle(size)
        api.put_chances("tangle", "PATCH", **dict.fromkeys(model["components"], 0.05))
        first = api.run(model | {"components": each(model["components"], library="tangle")})
        if duration(first) > 2:
            break
    again = []
    for step in range(1, 8):
        api.put_chances("tangle", "PATCH", c1=step / 10)
        again.append(api.current(first))
    model["components"]["c1"]["probability"] = 0.7
    assert again[-1]["headline"]["value"] == close(values(model)["failure_probability"])
    report(f"the first run of a tangled tree of {size} components", duration(first), "s")
    report(
        "    again with other numbers, median",
        duration(first) / statistics.median(map(duration, again)),
        "times faster",
        20,
    )
    report(
        "    the slowest, where a process fetches the diagram from Redis",
        duration(first) / max(map(duration, again)),
        "times faster",
    )


def duration(run):
    return (datetime.fromisoformat(run["finished"]) - datetime.fromisoformat(run["started"])).total_seconds()


if __name__ == "__main__":
    with server() as stack:
        fan_out(stack)
        kept_diagram(stack.api.new_team())
