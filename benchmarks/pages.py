"""How soon each page is ready in Chromium, for a large fault tree and for a 20,000-row worksheet.

    python benchmarks/pages.py MODEL

MODEL is an Open-PSA file, or a folder with das9701.xml somewhere in it. Ready means loaded and painted, with the
parts that are fetched after the page. Each figure is the slowest of three loads. The first of those is cold: other
runs are opened before it, so that the server has none of this one unpacked.
"""

import argparse
import shutil
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from served import report, server
from support.workloads import bridge
from tieset_server.web.runs.stored import KEPT
from web.browsing import Visitor, run_of
from web.samples import workbook
from web.tour import sign_in

ROWS = 20_000
HEADINGS = ("Item", "Function", "Failure mode", "Effect", "Cause", "Controls", "S", "O", "D", "Action", "Owner")
PAINTED = """async () => {
    while (document.querySelector("[data-load]")) await new Promise((done) => setTimeout(done, 2));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""
COMMON = {"result": "", "report": "/report", "model": "/model", "what if": "/what-if"}


def worksheet():
    def row(at):
        texts = (
            f"Part {at // 4}",
            f"Carries load {at}",
            f"Mode {at}",
            f"Loss of train {at % 9}",
            f"Wear {at}",
            "Tests",
        )
        return (*texts, at % 10 + 1, at % 7 + 1, at % 9 + 1, f"Inspect part {at} each month", f"Shop {at % 5}")

    return workbook(FMEA=[HEADINGS, *map(row, range(ROWS))])


def seconds_to_show(page, address):
    started = time.perf_counter()
    assert page.goto(address).ok, address
    page.evaluate(PAINTED)
    return time.perf_counter() - started


def measure(stack, page, name, content, views):
    visitor, started = Visitor(stack.url, stack.api.token), time.perf_counter()
    review = visitor.upload(name, content)
    report(f"{name}: reading the upload", time.perf_counter() - started, "s")
    run = run_of(stack.api, review.press("Run"))
    assert run["status"] == "succeeded", run["error"]
    others = [stack.api.run(bridge())["id"] for _ in range(KEPT)]
    addresses = {view: f"/runs/{run['id']}{rest}" for view, rest in (COMMON | views).items()}
    addresses |= {view: f"/studies/{run['study_id']}/{view}" for view in ("history", "settings")}
    for view, address in ({"review": review.url} | addresses | {"home": "/"}).items():
        for other in others:
            visitor.get(f"/runs/{other}/report")
        report(f"{name}: {view}", max(seconds_to_show(page, address) for _ in range(3)), "s", at_most=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path)
    given = parser.parse_args().model
    if not (model := given if given.is_file() else next(given.rglob("das9701.xml"), None)):
        sys.exit(f"{given} is neither a file nor a folder that holds das9701.xml")
    if not (chromium := shutil.which("chromium")):
        sys.exit("chromium is not installed")
    table = "?table=table-1-1&"
    views = {"sorted": f"{table}sort=3&down=1", "filtered": f"{table}find=train+7", "last page": f"{table}page={ROWS}"}
    with server() as stack, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(base_url=stack.url)
        sign_in(page, stack.api.token)
        measure(stack, page, model.name, model.read_bytes(), {})
        measure(stack, page, "worksheet.xlsx", worksheet(), views | {"200 rows": f"{table}rows=200"})


if __name__ == "__main__":
    main()
