"""The exact probability by variable elimination. It builds no decision diagram, so it is a check on those that do."""

from tieset import Answer, Job, Method, Option, Refusal, Study
from tieset.toolkit import Features, SolvedModel


def run(job: Job) -> Answer:
    """Return the usual values, without the frequency."""
    system, seconds = SolvedModel(job).folded(), job.options["time_budget"]
    if (found := system.eliminate(seconds)) is None:
        raise Refusal(
            f"these {len(system.events):,} components are tied too closely to be eliminated in {seconds:g} s; "
            "raise time_budget",
            instead=["bdd"],
        )
    answer = system.answer_with(*found)
    if system.has_frequency:
        answer |= Answer(warnings=["The failure frequency is left out: it needs the decision diagram."])
    return answer


def _unsuited(study: Study, model: str) -> str | None:
    return "it cannot take a network" if study.models[model].type == "network" else SolvedModel.unsuited(study, model)


METHOD = Method(
    "elimination",
    "1",
    "Exact probability by variable elimination. An independent check on large trees, and a way past huge diagrams.",
    run,
    (Option("time_budget", float, "Seconds after which to give up.", 300.0, minimum=0),),
    _unsuited,
    handles=Features.INDEPENDENT | Features.FROZEN,
)
