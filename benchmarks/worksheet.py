"""Times `tieset run WORKSHEET -o RESULTS` on a large FMEA worksheet, and how soon oversized files are refused.

python benchmarks/worksheet.py [--rows 20000]
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

HEADINGS = (
    "No., Item / Function, Potential Failure Mode, Potential Effect(s) of Failure, Sev, Potential Cause(s), Occ, "
    "Current Controls, Det, RPN, Recommended Action(s), Owner, New Sev, New Occ, New Det"
)
WORDS = "seal shaft bearing valve leaks sticks drifts cracks under load after start during test worn loose dry hot"


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    code: int
    said: str


def write_worksheet(path: Path, rows: int) -> None:
    from openpyxl import Workbook

    draw, book = random.Random(rows), Workbook(write_only=True)
    sheet = book.create_sheet("Design FMEA")
    sheet.append(["Design FMEA"])
    sheet.append(HEADINGS.split(", "))
    for number in range(rows):
        mode, effect, cause, controls, action = (" ".join(draw.choices(WORDS.split(), k=5)) for _ in range(5))
        s, o, d = (draw.randint(1, 10) for _ in range(3))
        item = None if number % 5 else f"Part {number // 5}"
        actions = [action, f"Team {number % 9}", s, max(o - 2, 1), max(d - 3, 1)]
        sheet.append([number + 1, item, mode, effect, s, cause, o, controls, d, s * o * d, *actions])
    book.save(path)


def write_oversized(folder: Path) -> list[Path]:
    write_worksheet(small := folder / "small.xlsx", 1)
    sheets = {
        "too-many-rows.xlsx": [b"<row><c><v>1</v></c></row>" * 100_000] * 8,
        "too-large-unpacked.xlsx": [b" " * 2**20] * 300,
    }
    for name, chunks in sheets.items():
        with zipfile.ZipFile(small) as source, zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as target:
            for member in source.namelist():
                start, mark, end = source.read(member).partition(b"</sheetData>")
                with target.open(member, "w") as part:
                    part.writelines([start, *(chunks if mark else ()), mark, end])
    texts = {
        "too-many-rows.csv": "Failure mode,Severity\n" + "Leak,5\n" * 5_000_000,
        "too-many-cells.csv": ("1," * 2000 + "\n") * 10_000,
        "too-deep.json": "[" * 30_000_000,
        "too-large.csv": "x" * 70_000_000,
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in (*sheets, *texts)]


def tieset(*arguments: object) -> Run:
    started = time.perf_counter()
    command = [sys.executable, "-m", "tieset_server", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    seconds, cpu_seconds = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    return Run(seconds, cpu_seconds, megabytes, os.waitstatus_to_exitcode(status), said.strip())


def figures(folder: Path, rows: int, writer: ProcessPoolExecutor) -> Iterator[tuple[str, float, float | None, str]]:
    """Each figure's name, value, target and unit."""
    runs = {}
    for size in (rows // 10, rows, rows * 2):
        writer.submit(write_worksheet, folder / "worksheet.xlsx", size).result()
        run = runs[size] = tieset("run", folder / "worksheet.xlsx", "-o", folder / "results.xlsx")
        if run.code:
            sys.exit(run.said)
        yield f"{size:,} rows imported, analysed and exported", run.seconds, 20 if size == 20_000 else None, "s"
        yield f"{size:,} rows, peak memory", run.megabytes, 500 if size == 20_000 else None, "MB"
    yield "processor time for twice the rows", runs[rows * 2].cpu_seconds / runs[rows].cpu_seconds, 2.3, "times"
    for path in writer.submit(write_oversized, folder).result():
        run = tieset("run", path)
        if run.code != 2:
            sys.exit(f"{path.name} was not refused: {run.said}")
        yield f"{path.name} refused, in {run.megabytes:.0f} MB", run.seconds, 2, "s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=20_000)
    rows, missed = parser.parse_args().rows, False
    # Files are written by another process, because a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        for name, value, target, unit in figures(Path(folder), rows, writer):
            verdict = "" if target is None else f"target {target:g} {unit}: {'met' if value <= target else 'MISSED'}"
            print(f"{name:<50}{value:>8.2f} {unit:<6}{verdict}", flush=True)
            missed |= target is not None and value > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
