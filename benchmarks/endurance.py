"""Whether the server's memory stays flat over 10,000 runs, apart from the stored data.

python benchmarks/endurance.py
"""

from concurrent.futures import ThreadPoolExecutor

import psutil

from served import report, server
from support.stack import Api
from support.studies import chances, gate, study, tree
from tieset_service.store.database import Store

SMALL = study(chances(A=0.1, B=0.2), tree(top=gate("and", "A", "B")))


def megabytes_after(stack, count):
    """What the processes other than the store have to themselves."""

    def submit(api):
        for _ in range(count // 2):
            run = api.call("POST", "/studies", json=SMALL)
        assert api.ended(run)["status"] == "succeeded"

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(submit, [Api(stack.url, stack.api.token) for _ in range(2)]))
    parts = psutil.Process(stack.process.pid).children(recursive=True)
    return sum(part.memory_full_info().uss for part in parts if "valkey" not in part.name()) / 2**20


if __name__ == "__main__":
    with server(submissions_per_minute=10**6) as stack:
        sizes = []
        for thousands in range(2, 11, 2):
            sizes.append(megabytes_after(stack, 2000))
            report(f"memory after {thousands},000 runs", sizes[-1], "MB")
        report("its growth from the first to the last", 100 * (sizes[-1] / sizes[0] - 1), "%", at_most=5)
        report("stored for each study with its run", Store(stack.redis_url).redis.info()["used_memory"] / 1e7, "kB")
