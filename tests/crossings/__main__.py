"""The long form: judges the studies of many seeds, and prints each one that fails. Run it with ``make crossings``."""

import argparse
import json
import logging
import sys
from collections import Counter

from crossings.generator import PAIRS, case_of
from crossings.judge import judge
from crossings.judge.tally import Tally
from crossings.shrinking import shrunk


def kinds(tally):
    return {(finding.method, finding.subject) for finding in tally.findings}


def report(case, found, shrink):
    if shrink:
        kind = (found.findings[0].method, found.findings[0].subject)
        case = shrunk(case, lambda smaller: kind in kinds(judge(smaller)))
        found = judge(case)
    print(f"seed {case.seed}: {', '.join(case.features)}")
    for finding in list({(one.method, one.subject): one for one in found.findings}.values()):
        print(f"  {finding}")
    print(f"  {json.dumps(case.document)}", flush=True)


def summarize(total, failing, count):
    print(f"{count} studies, {total.answered.total()} answers, {total.judged.total()} checks")
    for reason, times in total.unjudged.most_common():
        print(f"  not judged, {times} times: {reason}")
    for figure, times in total.intervals.items():
        print(f"  {figure}: {1 - total.misses[figure] / times:.1%} of {times} intervals hold the truth")
    for subject, times in Counter(finding.subject for finding in total.findings).most_common():
        print(f"  wrong, {times} times: {subject}")
    for line in total.poor_coverage():
        print(f"  {line}")
    print(f"{failing} studies fail")


def main():
    parser = argparse.ArgumentParser(prog="python -m crossings", description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=len(PAIRS), help="by default, one seed for each pair")
    parser.add_argument("--no-shrink", action="store_true", help="print failing studies as they were generated")
    arguments = parser.parse_args()
    logging.disable()
    total, failing = Tally(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        found = judge(case := case_of(seed))
        total.add(found)
        if found.findings:
            failing += 1
            report(case, found, not arguments.no_shrink)
    summarize(total, failing, arguments.count)
    return 1 if failing or total.poor_coverage() else 0


if __name__ == "__main__":
    sys.exit(main())
