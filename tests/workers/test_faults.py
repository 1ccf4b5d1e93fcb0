"""Studies are submitted while processes are killed at random. Each must end right, and once.

The full form:  FAULT_STUDIES=1000 FAULT_ROUNDS=4 pytest tests/workers/test_faults.py -s
"""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Semaphore

import psutil

from support.stack import Stack, eventually, free_port
from support.studies import close
from support.troublemakers import installed
from support.workloads import bridge, bridge_answer, following
from tieset_server.client import Client
from tieset_service.store.database import Store

STUDIES, ROUNDS = int(os.environ.get("FAULT_STUDIES", 70)), int(os.environ.get("FAULT_ROUNDS", 1))
KINDS = ("compute", "fork server", "worker", "api", "scheduler", "redis", "all")


def survive(system, kill):
    """Studies are let in by batches, and each batch meets one kill."""
    pick, allowed = random.Random(7), Semaphore(0)
    kills = [kind for _ in range(ROUNDS) for kind in pick.sample(KINDS, len(KINDS))] + ["redis"]
    team = Client(system.url, system.api.new_team().token)
    before, submitted = ended_count(system), []

    def submit_all():
        for number in range(STUDIES):
            allowed.acquire()
            analyses = [{"method": "bdd"}, {"method": "dawdle"}]
            submitted.append(team.submit(bridge(number / STUDIES, analyses=analyses)))

    name = team.get("/me")["team"]
    with ThreadPoolExecutor(1) as pool:
        submitting = pool.submit(submit_all)
        try:
            for done, kind in enumerate(kills):
                batch = STUDIES * (done + 1) // len(kills) - len(submitted)
                goal = len(submitted) + batch
                halfway = len(submitted) + pick.randint(batch // 2, batch - 1)
                allowed.release(batch)
                while len(submitted) < halfway and not submitting.done():
                    time.sleep(0.001)
                kill(kind, pick)
                eventually(lambda goal=goal: len(submitted) == goal or submitting.done(), 120)
                team.wait(submitted[-1])
        finally:
            allowed.release(STUDIES)
        submitting.result()
    for number, run in enumerate(submitted):
        assert team.wait(run)["status"] == "succeeded"
        assert team.results(run)["analyses"][0]["values"]["failure_probability"] == close(
            bridge_answer(number / STUDIES)
        )
    store = Store(system.redis_url)
    own = store.team(name)
    assert [store.redis.zcard(own.key(index)) for index in ("studies", "runs")] == [STUDIES, STUDIES]
    assert ended_count(system) - before == STUDIES
    system.api.put_chances(A=0.1)  # Redis was killed last, and the scheduler and the workers must be back on it.
    run = system.api.run(following("A"))
    system.api.put_chances(A=0.2)
    assert system.api.current(run)["headline"]["value"] == close(0.2)


def ended_count(system):
    store = Store(system.redis_url)
    return sum(int(count or 0) for count in store.redis.hmget(store.key("counts"), "succeeded", "failed", "cancelled"))


def kill_below(worker, kind):
    """The worker's fork server, or all its compute processes."""
    with suppress(psutil.NoSuchProcess):
        for fork_server in psutil.Process(worker.pid).children():
            for process in fork_server.children() if kind == "compute" else [fork_server]:
                process.kill()


def test_nothing_is_lost_under_tieset_serve(tmp_path):
    plugins = installed(tmp_path / "plugins", "dawdle")
    with Stack(tmp_path, port=free_port(), lease_seconds=3, PYTHONPATH=plugins) as stack:

        def part(kind):
            children = psutil.Process(stack.process.pid).children()
            with suppress(psutil.Error):
                found = (c for c in children if (kind in c.cmdline() if kind != "redis" else "valkey" in c.name()))
                return next(found, None)

        def kill(kind, pick):
            if kind == "all":
                family = psutil.Process(stack.process.pid).children(recursive=True)
                stack.process.kill()
                eventually(lambda: not any(is_alive(process) for process in family))
                stack.__enter__()
            elif kind in ("compute", "fork server"):
                kill_below(eventually(lambda: part("worker")), kind)
            else:
                (victim := eventually(lambda: part(kind))).kill()
                eventually(lambda: part(kind) not in (None, victim))

        survive(stack, kill)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_nothing_is_lost_on_an_outside_redis_with_separate_parts(cluster):
    def kill(kind, pick):
        worker = pick.choice(["worker 1", "worker 2"])
        if kind in ("compute", "fork server"):
            return kill_below(cluster.processes[worker], kind)
        parts = {"all": list(cluster.processes), "worker": [worker]}.get(kind, [kind])
        cluster.kill(*parts)
        return cluster.start(*parts)

    survive(cluster, kill)
    cluster.wait_until_ready()
