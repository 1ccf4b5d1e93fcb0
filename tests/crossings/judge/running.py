"""Runs a case through the methods, as a user's study goes."""

import random
from dataclasses import dataclass, replace

from crossings.reference.logic import BLOCKS
from tieset import Answer, analyze
from tieset.contracts.registry import Registry
from tieset.run.analysis import analyze_each, conclude
from tieset_schemas import InvalidInput
from tieset_schemas.document import Document
from tieset_schemas.loading import load

REGISTRY = Registry()
SAMPLES = 2000
FEW_SAMPLES = 200  # Where each is costly: a block is solved again, or a history has to forget its start.
USUAL_OPTIONS = {"samples": SAMPLES, "target": 0.9, "points": 5}
FURTHER_OPTIONS = [
    {"quantify": "inclusion_exclusion"},
    {"quantify": "sdp"},
    {"quantify": "inclusion_exclusion", "max_terms_order": 2},
    {"quantify": "sdp", "max_order": 1},
    {"cutoff": 0.02},
]


@dataclass(frozen=True)
class Run:
    """One analysis, with its answer or the reason why there is none."""

    method: str
    options: dict
    answer: Answer | None = None
    refusal: str = ""
    verdicts: tuple = ()

    def rows(self, table):
        found = self.answer.tables.get(table)
        names = [column.name for column in found.columns] if found else []
        return [dict(zip(names, row, strict=True)) for row in found.rows] if found else []


def option_sets(case, method):
    """Return the usual options of a method, then the case's own if it takes them, then two variants."""
    known = {option.name for option in method.options}
    usual = {name: value for name, value in {**USUAL_OPTIONS, "seed": case.seed}.items() if name in known}
    if method.name == "uncertainty" and any(block in repr(case.document) for block in BLOCKS):
        usual["samples"] = FEW_SAMPLES
    if method.name == "simulation" and "mission_time" not in case.document:
        usual["samples"] = FEW_SAMPLES
    further = random.Random(case.seed).sample(FURTHER_OPTIONS, 2)
    variants = [more for more in (case.options, *further) if more and more.keys() <= known]
    return [usual, *(usual | more for more in variants)]


def runs_of(case, model, registry):
    """Return a run of each method. Those that are not refused at the door share their work, as in one study."""
    runs, accepted = [], []
    for name in registry.names():
        for options in option_sets(case, registry.get(name)):
            try:
                study = load(Document(asking_for(case.document, model, name, options)), registry).study
                accepted.append((study, options))
            except InvalidInput as error:
                runs.append(Run(name, options, refusal=str(error)))
    if accepted:
        together = replace(accepted[0][0], analyses=tuple(study.analyses[0] for study, _ in accepted))
        results = analyze_each(together, registry)
        runs += [_run_of(study, options, result) for (study, options), result in zip(accepted, results, strict=True)]
    return runs


def asking_for(document, model, method, options):
    return {**document, "analyses": [{"model": model, "method": method, "options": options}]}


def run(document, model, method, options, registry):
    return run_document(Document(asking_for(document, model, method, options)), registry, method, options)[0]


def run_document(document, registry, method="no method named", options=None):
    """Return a run for each analysis of a study, or one refusal of it all."""
    try:
        study = load(document, registry).study
    except InvalidInput as error:
        return [Run(method, options or {}, refusal=str(error))]
    return [_run_of(study, options or {}, result) for result in analyze(study, registry).analyses]


def _run_of(study, options, result):
    verdicts = tuple(verdict for verdict in conclude(study, [result]).targets if verdict.target.model == result.model)
    return Run(result.method, options, result.answer, result.error or "", verdicts)
