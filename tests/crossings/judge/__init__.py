"""Holds every installed method against the reference. A method must be right, or refuse."""

from crossings.judge import answers, refusals, sameness, verdicts
from crossings.judge.running import REGISTRY, runs_of
from crossings.judge.tally import Tally
from crossings.reference.truth import Truth


def judge(case, registry=REGISTRY):
    """Return what was found of one case, by all the methods."""
    tally = Tally()
    chains = [name for name, model in case.document["models"].items() if model["type"] == "markov"]
    runs = runs_of(case, "system", registry)
    judge_runs(case, "system", runs, tally, registry)
    for chain in chains:
        judge_runs(case, chain, runs_of(case, chain, registry), tally, registry)
    refusals.judge_default(case, runs, tally, registry)
    sameness.judge_units(case, runs, tally, registry)
    for trip in case.trips:
        sameness.TRIPS[trip](case, runs, tally, registry)
    return tally


def judge_runs(case, model, runs, tally, registry=REGISTRY):
    truths = {False: Truth(case.document, model), True: Truth(case.document, model, case.options)}
    for run in runs:
        if run.answer is None:
            refusals.judge_refusal(run, runs, tally, registry)
        else:
            tally.answered[run.method] += 1
            truth = truths[any(option in run.options for option in case.options)]
            answers.judge_answer(run, truth, tally)
            verdicts.judge_verdicts(run, truth, tally)
