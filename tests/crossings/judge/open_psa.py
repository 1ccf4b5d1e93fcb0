"""Judges a study after it is written as Open-PSA and read again: whole, and as another program would see it."""

from dataclasses import replace

from lxml import etree

from crossings.judge import answers
from crossings.judge.running import asking_for, run_document
from crossings.reference.truth import Truth
from crossings.units import in_time_unit
from tieset_schemas import InvalidInput
from tieset_schemas.document import Document
from tieset_schemas.formats.open_psa.writer import write_open_psa
from tieset_schemas.loading import File, load, read_study


def through_open_psa(case, runs, tally, registry):
    """A figure may be lost on the way, but one that is given must be right."""
    kept = [one for one in runs if one.answer and one.method in ("bdd", "event_tree", "lifetime", "uncertainty")]
    if not kept:
        return
    study = load(Document(asking_for(case.document, "system", kept[0].method, kept[0].options)), registry).study
    try:
        root = etree.fromstring(write_open_psa(study))
    except InvalidInput:
        tally.unjudged["Open-PSA has no form for the study"] += 1
        return
    tables = ("end_states", "end_state_spread", "histogram", "curve")
    _judge_file(case, root, kept, tables, "after Open-PSA", tally, registry)

    kind = case.document["models"]["system"]["type"]
    is_reported = any("other programs" in comment.text.lower() for comment in root.xpath("//comment()"))
    methods = ["event_tree"] if kind.startswith("event") else ["bdd"] if is_reported else ["bdd", "uncertainty"]
    if kind != "event_sequence_diagram" and not (kind == "event_paths" and is_reported):
        # Only the mark on the mission time stays. Without it the figures hold, but are of no particular time.
        for attribute in root.xpath("//attribute[starts-with(@name, 'tieset-') and @value != 'mission-time']"):
            attribute.getparent().remove(attribute)
        kept = [one for one in kept if one.method in methods]
        _judge_file(case, root, kept, ("sequences",), "after plain Open-PSA", tally, registry)


def _judge_file(case, root, runs, tables, label, tally, registry):
    if not runs:
        return
    try:
        document = read_study([File("study.xml", etree.tostring(root))])
        outermost = load(document, registry).study.outermost_models()
    except InvalidInput as error:
        tally.require(False, runs[0], label, f"the written file is refused: {error}")
        return
    system = case.document["models"]["system"]
    [model] = {"system", *system.get("gates", ()), *system.get("blocks", ())}.intersection(outermost)
    truth = Truth(in_time_unit(case.document, document.data.get("time_unit", "h")), "system")
    for before in runs:
        document.data["analyses"] = [{"model": model, "method": before.method, "options": before.options}]
        [after] = run_document(document, registry, before.method, before.options)
        tally.require(after.answer, before, label, f"is refused: {after.refusal}")
        if after.answer:
            kept = {name: table for name, table in after.answer.tables.items() if name in tables}
            answer = replace(after.answer, tables=kept)
            answers.judge_answer(replace(after, method=f"{after.method} {label}", answer=answer), truth, tally)
