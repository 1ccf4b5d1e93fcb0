"""Minimal cut sets and tie sets: counted and ranked on a zero-suppressed diagram, quantified in three ways."""

from collections.abc import Callable
from functools import partial

from tieset import Answer, Job, Method, Option, Refusal
from tieset.toolkit import Features, SolvedModel
from tieset_plugins.methods.minimal_sets.listing import Listing
from tieset_plugins.methods.minimal_sets.quantify import by_disjoint_products, by_inclusion_exclusion
from tieset_plugins.methods.wording import NOT_COHERENT

ONE_MODE_EXCLUDES = "one failure mode of an item rules out another that has a different effect"
_QUANTIFIERS: dict[str, Callable[[Listing], Answer]] = {
    "bdd": lambda listing: listing.system.answer(),
    "inclusion_exclusion": by_inclusion_exclusion,
    "sdp": by_disjoint_products,
}
OPTIONS = (
    Option("quantify", str, "How to find the probability from the sets.", "bdd", choices=tuple(_QUANTIFIERS)),
    Option("limit", int, "How many of the most probable sets to list.", 1000, minimum=0, maximum=100_000),
    Option("max_order", int, "Leave out sets with more components than this.", minimum=1),
    Option("cutoff", float, "Leave out sets less probable than this.", minimum=0, maximum=1),
    Option("max_terms_order", int, "Stop inclusion-exclusion after the terms of this many sets.", minimum=1),
)


def run(job: Job, ties: bool) -> Answer:
    """Return the sets with their counts and bounds, and the probability as the option ``quantify`` says."""
    system, options = SolvedModel(job), job.options
    if options["max_terms_order"] is not None and options["quantify"] != "inclusion_exclusion":
        raise Refusal("max_terms_order applies only with quantify set to inclusion_exclusion")
    quantify, warnings = _QUANTIFIERS[options["quantify"]], []
    if ties and not system.structure.coherent:
        cause = ONE_MODE_EXCLUDES if system.own_structure.coherent else NOT_COHERENT
        reason = f"Tie sets are left out: {cause}. The probability is from the decision diagram."
        return system.answer() | Answer(warnings=[reason])
    if system.own_structure.coherent and not system.structure.coherent and options["quantify"] == "sdp":
        quantify = _QUANTIFIERS["bdd"]
        warnings.append(f"The probability is from the decision diagram, not from the sets: {ONE_MODE_EXCLUDES}.")
    if not system.own_structure.coherent:
        quantify = _QUANTIFIERS["bdd"]
        warnings.append(
            f"The bounds are left out: {NOT_COHERENT}, so a cut set fails the system only while all else "
            "works. The probability is from the decision diagram, not from the sets."
        )
    listing = Listing(system, ties, options)
    answer = quantify(listing)
    return answer | listing.answer() | Answer(warnings=warnings)


CUT_SET = Method(
    "cut_set",
    "1",
    "Minimal cut sets, counted and ranked, with the exact probability and the classic bounds.",
    partial(run, ties=False),
    OPTIONS,
    handles=Features.INDEPENDENT | Features.FROZEN,
)
TIE_SET = Method(
    "tie_set",
    "1",
    "Minimal tie sets (success paths), counted and ranked, with the exact probability and the classic bound.",
    partial(run, ties=True),
    OPTIONS,
    handles=Features.INDEPENDENT | Features.FROZEN,
)
