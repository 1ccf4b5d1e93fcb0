"""The queue under load: scaling out, fairness, cancelling, recovery and long lists.

    python benchmarks/queue_load.py [PART ...]

The parts are scaling, crowding and listing. With none named, all run.
"""

import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from served import report, seconds_of, server
from support.stack import clean_environment, eventually, tieset
from support.workloads import asking, bridge
from tieset_service.store import queue
from tieset_service.store.database import Store, encoded, new_id

LONG_SECONDS, LONG_STUDIES = 2.5, 8


def simulation_of(api, seconds):
    """A study that computes for about this long here."""
    trial = api.results(api.run(asking("simulation", samples=3_000_000)))["analyses"][0]
    return asking("simulation", samples=min(int(3_000_000 * seconds / trial["seconds"]), 10**9))


def submit(api, data, count=1):
    return [api.call("POST", "/studies", json=data) for _ in range(count)]


def confine(worker, core):
    for process in (worker, *worker.children(recursive=True)):
        for thread in process.threads():
            os.sched_setaffinity(thread.id, [core])


def scaling():
    """Each worker has a core, as it would have a machine. Left free, a lone one runs its quick slot on the other."""
    with server(workers=1) as stack:
        long, cores = simulation_of(stack.api, LONG_SECONDS), sorted(os.sched_getaffinity(0))

        def batch():
            assert {stack.api.ended(run)["status"] for run in submit(stack.api, long, LONG_STUDIES)} == {"succeeded"}

        def typical():
            return statistics.median(seconds_of(batch) for _ in range(3))

        free = typical()
        confine(part_of(stack, "worker"), cores[0])
        alone = typical()
        command, settings = (
            [sys.executable, "-m", "tieset_server", "worker"],
            {"redis_url": stack.redis_url, "workers": 1},
        )
        with subprocess.Popen(
            command, env=clean_environment(**settings), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as second:
            try:
                eventually(lambda: len(queue.live_workers(Store(stack.redis_url))) == 2, 120)
                confine(psutil.Process(second.pid), cores[1])
                both = typical()
                report("two workers against one, on compute-bound studies, a core each", alone / both, "times", 1.7)
                report("    against one that may use both cores", free / both, "times")
            finally:
                second.terminate()


def crowding():
    with server() as stack:
        api, worker = stack.api, part_of(stack, "worker")
        long = submit(api, simulation_of(api, 120), 30)
        waits = [seconds_of(lambda: api.results(api.run(bridge()))) for _ in range(40)]
        report("a small study behind 30 long ones, slowest of 40", max(waits), "s", at_most=1)
        for run in long[2:]:
            api.call("POST", f"/runs/{run['id']}/cancel")
        time.sleep(1)
        processes = worker.children(recursive=True)
        api.call("POST", f"/runs/{long[1]['id']}/cancel")
        stopping = seconds_of(eventually, lambda: not all(process.is_running() for process in processes))
        report("from cancelling to the end of the native code", stopping, "s", at_most=2)
        started = api.get(f"/runs/{long[0]['id']}")["started"]
        worker.kill()
        resuming = seconds_of(eventually, lambda: api.get(f"/runs/{long[0]['id']}")["started"] != started, 120)
        report("from kill -9 of a worker until its run goes on", resuming, "s", at_most=30)


def part_of(stack, name):
    return next(child for child in psutil.Process(stack.process.pid).children() if name in child.cmdline())


def listing():
    """The runs are copies of a real one's record, since computing so many would take too long."""
    with server() as stack:
        api, team = stack.api, Store(stack.redis_url).team("default")
        first = api.ended(submit(api, bridge(), 100)[-1])
        record, results = team.record("run", first["id"]), team.blob("results", first["id"])
        fields = encoded(**record)
        for thousand in range(1, 101):
            pipe = team.redis.pipeline(transaction=False)
            for number in range(1000 * thousand, 1000 * thousand + 1000):
                pipe.hset(team.key("run", run := new_id()), mapping=fields | encoded(id=run, number=number))
                pipe.zadd(team.key("runs"), {run: number}).set(team.key("blob", "results", run), results)
                pipe.zadd(team.key("study", first["study_id"], "runs"), {run: number})
            pipe.execute()
        for route in ("/runs", "/runs?after=50000", "/studies", "/studies/{study_id}/runs"):
            taken = statistics.median(seconds_of(api.get, route.format(**first)) for _ in range(21))
            report(f"with 100,000 runs, a page of 100 from {route}", 1e3 * taken, "ms", at_most=50)
        with ThreadPoolExecutor(1) as pool:
            copying, pauses = pool.submit(seconds_of, tieset, "backup", stack.folder / "copy", "--data", stack.data), []
            while not copying.done():
                pauses.append(seconds_of(api.get, "/me"))
                time.sleep(0.05)
        assert (stack.folder / "copy").exists()
        report("a backup of them", copying.result(), "s")
        report("the longest that a request waited meanwhile", max(pauses), "s")


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (scaling, crowding, listing)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
