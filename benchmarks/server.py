"""From submit to result through a real server: one small study, many of them, and large files.

    python benchmarks/server.py [MODEL_FILE ...]

Each file that is given is timed too, with the share that is the server's own.
"""

import json
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from served import report, seconds_of, server
from support import workloads
from support.stack import Api
from support.studies import close, gate, study, tree

BATCH = 600


def through(api, name, content):
    """The seconds from submit to result, and the first analysis."""
    started = time.perf_counter()
    (analysis, *_) = api.results(api.call("POST", "/studies", files={"file": (name, content)}))["analyses"]
    assert analysis["status"] == "succeeded", analysis["error"]
    return time.perf_counter() - started, analysis


def latency(api):
    content = json.dumps(workloads.bridge())
    times = [through(api, "bridge.json", content)[0] for _ in range(200)]
    report("the bridge, submit to result, median", 1e3 * statistics.median(times), "ms", at_most=100)
    report("the same, 95th percentile", 1e3 * statistics.quantiles(times, n=20)[-1], "ms")


def throughput(api):
    def share(numbers):
        own = Api(api.url, api.token)
        runs = [own.call("POST", "/studies", json=workloads.bridge(number / BATCH)) for number in numbers]
        for number, run in zip(numbers, runs, strict=True):
            found = own.results(run)["analyses"][0]["values"]["failure_probability"]
            assert found == close(workloads.bridge_answer(number / BATCH))

    started = time.perf_counter()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(share, (range(first, BATCH, 4) for first in range(4))))
    report("small studies, results fetched", BATCH / (time.perf_counter() - started), "a second", at_least=30)


def pairs(size):
    """It fails when both of any pair do."""
    gates = {f"g{number}": gate("and", f"a{number}", f"b{number}") for number in range(size // 2)}
    components = {name: {"probability": 1e-3} for pair in gates.values() for name in pair["inputs"]}
    return json.dumps(study(components, tree(top=gate("or", *gates), **gates)))


def large(api):
    seconds = []
    for size in (10_000, 100_000):
        content = pairs(size)
        tries = [through(api, "pairs.json", content) for _ in range(3)]
        assert tries[0][1]["values"]["success_probability"] == close((1 - 1e-6) ** (size // 2), 1e-9)
        seconds.append(statistics.median(taken for taken, _ in tries))
    report("a tree of 10,000 components, submit to result", seconds[0], "s", at_most=2)
    report("ten times that takes", seconds[1] / seconds[0], "times as long", at_most=13)


def refusals(api):
    def refused(content):
        assert api.request("POST", "/studies", data=content).status_code in (413, 422)

    contents = b" " * 100 * 2**20, b" " * 200 * 2**20, b"[" * 60 * 2**20
    report(
        "refusing 100 or 200 MB, or 60 MB of nesting, slowest",
        max(seconds_of(refused, c) for c in contents),
        "s",
        at_most=2,
    )


def given_file(api, path):
    """Each try is in a new team, so that none finds a kept diagram."""
    tries = [through(api.new_team(), path.name, path.read_bytes()) for _ in range(5)]
    report(f"{path.name}, submit to result", 1e3 * statistics.median(taken for taken, _ in tries), "ms")
    report("    of which outside the method", 1e3 * statistics.median(t - one["seconds"] for t, one in tries), "ms")


if __name__ == "__main__":
    with server() as stack:
        for measure in (latency, throughput, large, refusals):
            measure(stack.api)
        for argument in sys.argv[1:]:
            given_file(stack.api, Path(argument))
