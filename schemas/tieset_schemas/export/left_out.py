"""What a written file does not hold, and why, in sentences for its reader."""

from collections.abc import Iterator, Mapping
from typing import Any

from tieset.model.wording import some_of
from tieset_schemas.document import Document
from tieset_schemas.faults import shown
from tieset_schemas.results.plain import Data
from tieset_schemas.study.fields import keyword
from tieset_schemas.study.model_schemas import declaration_of

_ON_A_WHAT_IF_SHEET = ("failure_probability", "success_probability")


def of_what_if(results: Data, inputs: Data, diagrams: Mapping[str, Data]) -> Iterator[str]:
    """Say which analysed models have no What if sheet, and which judged figures a sheet lacks."""
    models: Mapping[str, Any] = inputs.get("models") or {}
    by_reason: dict[str, list[str]] = {}
    for model in dict.fromkeys(analysis["model"] for analysis in results["analyses"]):
        declared = declaration_of(models.get(model))
        kind = declared.name if declared else None
        if "nodes" in diagrams.get(model, {}):
            judged = (target["figure"] for target in results["targets"] if target["model"] == model)
            if others := [name for name in dict.fromkeys(judged) if name not in _ON_A_WHAT_IF_SHEET]:
                yield (
                    f"The What if sheet of {shown(model)} gives only the failure and success probability at one time. "
                    f"It lacks {some_of(others)}, which a target judges. The server's What if page gives every figure."
                )
        elif model in diagrams or (declared and declared.lower and kind != "markov"):
            reason = diagrams.get(model, {}).get("left_out", "the run kept no exact decision diagram to make it from")
            by_reason.setdefault(reason, []).append(model)
        elif model in models and kind != "fmea":
            by_reason.setdefault("only trees, block diagrams, networks and lists of sets get one", []).append(model)
    for reason, names in by_reason.items():
        yield f"There is no What if sheet for {some_of(names)}, because {reason}."


def of_inputs(results: Data, inputs: Data) -> Iterator[str]:
    """Say how the input sheets differ from the study that was run."""
    if libraries := results["versions"].get("libraries"):
        yield (
            f"The Components sheet has the values from {some_of(list(libraries))} in place of the links to them. "
            "If you submit this file, it will not follow later changes there."
        )
    listed = [keyword(str(one.get("method"))).removesuffix("s") for one in inputs.get("analyses") or ()]
    if listed and listed != [analysis["method"].removesuffix("s") for analysis in results["analyses"]]:
        yield "The Analyses sheet lists the study's own analyses, and not those that were chosen for this run."


def of_reading(document: Document) -> Iterator[str]:
    """Say which sheets, columns and rows of a spreadsheet were skipped, and so are in nothing written from it."""
    warned = {warning.partition(": ")[0] for warning in document.warnings}
    for line in document.report:
        if line.read_as == "skipped" and line.note != "empty" and line.place not in warned:
            what = f"{shown(line.found)} is" if line.found else "this is"
            yield f"{line.place}: {what} left out ({line.note or 'not a field of a study'})."
