"""What the benchmarks of the server share. Importing it puts the tests' ``support`` package within reach."""

import math
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))


@contextmanager
def server(**settings):
    """``tieset serve`` with its durable store, in a folder that is then removed."""
    from support.stack import Stack

    with tempfile.TemporaryDirectory() as folder, Stack(folder, **settings) as stack:
        yield stack


def seconds_of(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def report(what, value, unit, at_least=-math.inf, at_most=math.inf):
    limits = {"at least": at_least, "at most": at_most}
    target = (
        f"exactly {at_most:g}"
        if at_least == at_most
        else ", ".join(f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit))
    )
    verdict = f"  (target: {target}; {'met' if at_least <= value <= at_most else 'MISSED'})" if target else ""
    print(f"{what:<66}{value:>9.3g} {unit}{verdict}", flush=True)
