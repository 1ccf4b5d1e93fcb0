"""Tieset against SCRAM and RePyability, on the same models in the same run.

    python benchmarks/peers.py MODELS [--repyability PYTHON] [--only PART ...]

MODELS is a folder that holds aralia/ and pwr/, each with Open-PSA files. SCRAM must be installed. PYTHON is an
interpreter that has RePyability; without it the grids are timed alone. Tieset is timed from submit to result on a
warm server, each time in a new team, so that no kept diagram is found. A time under a second is the median of three.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lxml import etree

from served import report, server
from support.studies import close
from support.workloads import grid

UNSOLVED = "nus9601"  # SCRAM does not finish it.
SAMPLES = 10_000
REPYABILITY = """
import json, sys, time
from repyability import Network
from surpyval import FixedEventProbability
link = FixedEventProbability.from_params(0.1)
links = {one["component"]: (one["from"], one["to"], link) for one in json.load(sys.stdin)}
started = time.perf_counter()
print(Network(links, source="s", target="t").ff(), time.perf_counter() - started)
"""


def typical(measure):
    """``measure`` returns the seconds and an answer."""
    seconds, answer = measure()
    return seconds if seconds > 1 else statistics.median([seconds, measure()[0], measure()[0]]), answer


def ours(api, name, content, method=None):
    def once():
        own, started = api.new_team(), time.perf_counter()
        run = own.call("POST", "/studies", files={"file": (name, content)}, params={"method": method})
        while own.call("GET", f"/runs/{run['id']}", params={"wait": 30})["status"] in ("queued", "running"):
            pass
        analyses = own.results(run)["analyses"]
        assert all(analysis["status"] == "succeeded" for analysis in analyses), analyses
        return time.perf_counter() - started, analyses

    return typical(once)


def scram(path, *options):
    def once():
        started = time.perf_counter()
        command = ["scram", "--bdd", "--probability", "true", "-l", "1", *options, path]
        output = subprocess.run(command, check=True, capture_output=True).stdout
        return time.perf_counter() - started, etree.fromstring(output)

    return typical(once)


def trees(models):
    return [path for path in sorted((models / "aralia").glob("*.xml")) if path.stem != UNSOLVED]


def aralia(api, given):
    times = {}
    for path in trees(given.models):
        (own, (analysis,)), (theirs, answer) = ours(api, path.name, path.read_bytes()), scram(path)
        expected = float(answer.find(".//sum-of-products").get("probability"))
        assert analysis["exact"]
        assert analysis["values"]["failure_probability"] == close(expected, 1e-5), path.name
        print(f"    {path.stem:<12}{own:8.3f} s, SCRAM {theirs:8.3f} s", flush=True)
        times[path.stem] = own, theirs
    own, theirs = map(sum, zip(*times.values(), strict=True))
    report(f"{len(times)} Aralia trees, {own:.1f} s against {theirs:.1f} s", own / theirs, "of SCRAM's", at_most=0.2)
    mean = statistics.geometric_mean(own / theirs for own, theirs in times.values())
    report("    geometric mean of the ratios", mean, "", at_most=1)
    report("das9701", times["das9701"][0], "s", at_most=8)
    command = [sys.executable, "-m", "tieset_server", "run", "--json", given.models / "aralia" / "das9701.xml"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    report("    peak memory of tieset run", usage.ru_maxrss / 2**20, "GB", at_most=1)


def cut_sets(api, given):
    times = {path.stem: ours(api, path.name, path.read_bytes(), "cut_set")[0] for path in trees(given.models)}
    slowest = max(times, key=times.get)
    report(f"cut-set count and the leading 1,000, slowest ({slowest})", times[slowest], "s", at_most=60)


def pwr(api, given):
    found = {path.stem: ours(api, path.name, path.read_bytes()) for path in (given.models / "pwr").glob("*.xml")}
    assert all(analysis["exact"] for _, analyses in found.values() for analysis in analyses)
    slowest = max(found, key=lambda name: found[name][0])
    report(f"{len(found)} PWR files, slowest ({slowest})", found[slowest][0], "s", at_most=2)


def grids(api, given):
    own, (analysis,) = ours(api, "grid.json", json.dumps(grid(10)))
    report("a 10×10 grid", own, "s")
    if given.repyability:
        links = json.dumps(grid(10)["models"]["system"]["links"]).encode()
        failed, theirs = map(
            float, subprocess.check_output([given.repyability, "-c", REPYABILITY], input=links).split()
        )
        assert analysis["values"]["failure_probability"] == close(failed, 1e-9)
        report(f"    against RePyability's {theirs:.2f} s", theirs / own, "times faster", at_least=3)
    own, (analysis,) = ours(api, "grid.json", json.dumps(grid(12)))
    assert analysis["exact"]
    report("a 12×12 grid, exact", own, "s")


def uncertainty(api, given):
    model = etree.parse(given.models / "aralia" / "baobab1.xml")
    for value in model.iterfind(".//define-basic-event/float"):
        deviate = etree.Element("lognormal-deviate")
        deviate.extend(etree.Element("float", value=text) for text in (value.get("value"), "3", "0.95"))
        value.getparent().replace(value, deviate)
    with tempfile.NamedTemporaryFile(suffix=".xml") as file:
        model.write(file.name)
        theirs, answer = scram(file.name, "--uncertainty", "true", "--num-trials", str(SAMPLES))
    own, (analysis,) = ours(api, "baobab1.xml", etree.tostring(model), "uncertainty")
    assert analysis["options"]["samples"] == SAMPLES
    assert analysis["values"]["mean"] == close(float(answer.find(".//measure/mean").get("value")), 0.1)
    report(
        f"{SAMPLES:,} samples on baobab1, {own:.3f} s against {theirs:.2f} s", theirs / own, "times faster", at_least=5
    )


def unsolved(api, given):
    own, (analysis,) = ours(api, "model.xml", (given.models / "aralia" / f"{UNSOLVED}.xml").read_bytes())
    low, high = (analysis["values"][f"failure_{side}_bound"] for side in ("lower", "upper"))
    report(
        f"{UNSOLVED}: " + (f"exactly {low:.12g}" if analysis["exact"] else f"{low:.6g} to {high:.6g}"),
        own,
        "s",
        at_most=60,
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (aralia, cut_sets, pwr, grids, uncertainty, unsolved)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("--repyability")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    with server() as stack:
        for name in arguments.only:
            parts[name](stack.api, arguments)
