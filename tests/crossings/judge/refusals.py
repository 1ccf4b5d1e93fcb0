"""Judges what is said when there is no answer."""

import re

from crossings.judge.running import run_document
from tieset_schemas.document import Document

# These answer another question than what the figures of a model are, so no study gets them by default.
SIDE_METHODS = ("fmea", "allocation")


def named_methods(text, methods):
    """Return the methods that a refusal sends its reader to.

    >>> named_methods("bdd cannot analyse it: it has spares; use lifetime or simulation", ["bdd", "lifetime"])
    ['lifetime']
    """
    advice = " ".join(re.findall(r"(?i)\b(?:use|try|needs?|ask)\b([^;.:]*)", text))
    return [method for method in methods if re.search(rf"\b{method}\b", advice)]


def judge_refusal(run, runs, tally, registry):
    tally.require("a fault in" not in run.refusal and "is broken" not in run.refusal, run, "crash", run.refusal)
    for method in named_methods(run.refusal, registry.names()):
        usual = min((other for other in runs if other.method == method), key=lambda other: len(other.options))
        if method != run.method:
            text = f'"{run.refusal}", but {method} says "{usual.refusal}"'
            tally.require(usual.answer is not None, run, "advice", text)


def judge_default(case, runs, tally, registry):
    """With no method named, a study that any method can answer gets an answer."""
    able = [run.method for run in runs if run.answer and run.method not in SIDE_METHODS]
    for run in run_document(Document(case.document), registry):
        if able or run.answer:
            tally.require(run.answer, run, "default method", f'"{run.refusal}", but {able} answer')
        else:
            tally.unjudged["no method answers"] += 1
            judge_refusal(run, runs, tally, registry)
