"""Every built-in format passes check_format, and formats that are wrong on purpose do not."""

import json
from dataclasses import replace

import pytest

from support.formats import COMPONENTS, CUTS, FILE, SAMPLES, STUDY
from support.sheets import csv, xlsx
from support.studies import gate, tree
from tieset_schemas import File, InvalidInput, Written
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.testing import check_format

SHEET = "ID | Probability\nSupply | 0.001\nP1 | 2%\nP2 | 0.03"
GATES = "Gate | Type | Inputs\nTop | or | Supply, Both\nBoth | and | P1, P2"
TREE = tree(Top=gate("or", "Supply", "Both"), Both=gate("and", "P1", "P2"))
LOGIC = b"""<?xml version="1.0"?>
<opsa-mef><define-fault-tree name="Pumps">
<define-gate name="Top"><or><basic-event name="Supply"/><gate name="Both"/></or></define-gate>
<define-gate name="Both"><and><basic-event name="P1"/><basic-event name="P2"/></and></define-gate>
</define-fault-tree></opsa-mef>
"""
DATA = b"""<opsa-mef><model-data>
<define-basic-event name="Supply"><float value="0.001"/></define-basic-event>
<define-basic-event name="P1"><float value="0.02"/></define-basic-event>
<define-basic-event name="P2"><float value="0.03"/></define-basic-event>
</model-data></opsa-mef>
"""
ROWS = [
    {"item": "Pump", "failure_mode": "Leaks", "severity": 7},
    {"item": "Fan", "failure_mode": "Stops", "severity": 3},
]
BUILT_IN = {
    "json": [
        (File("study.json", json.dumps(STUDY, indent=1).encode()), STUDY),
        (File("parts", json.dumps({"components": COMPONENTS}).encode()), {"components": COMPONENTS}),
    ],
    "open_psa": [
        (
            [File("logic.xml", LOGIC), File("data.xml", DATA)],
            {"mission_time": 8760, "components": COMPONENTS, "models": {"Top": TREE}},
        )
    ],
    "sheets": [
        (
            xlsx(Components=SHEET, Models="Model | Type\nPumps | fault tree", Gates=GATES),
            {"components": COMPONENTS, "models": {"Pumps": TREE}},
        ),
        (csv(SHEET.replace(" | ", ";") + "\n", name="parts.txt"), {"components": COMPONENTS}),
    ],
}


@pytest.mark.parametrize("format", installed_formats().built_in.all(), ids=lambda format: format.name)
def test_each_built_in_format_passes(format):
    check_format(format, BUILT_IN[format.name])


def test_the_example_passes():
    check_format(CUTS, SAMPLES)


def reading(change):
    """The example, with a reader that passes its document and its request through ``change``."""

    def read(request):
        document = CUTS.read(request)
        change(document, request)
        return document

    return replace(CUTS, read=read)


def writing(change):
    return replace(CUTS, write=lambda request: change(CUTS.write(request)))


def swap(document, _):
    parts = document.data["components"]
    if {"P1", "P2"} <= parts.keys():
        parts["P1"], parts["P2"] = parts["P2"], parts["P1"]


def seven(document, _):
    document.data["components"]["P2"] = {"probability": 7}


def lose_a_set(document, _):
    for model in document.data["models"].values():
        del model["sets"][1:]


def one_line_off(document, _):
    document.places["components", "P1"] = "pumps.cuts, line 2"


def first_line_only(document, request):
    assert request.files[0].content.split(b"\n")[3]


def keep_carriage_returns(document, request):
    if b"\r" in request.files[0].content:
        document.data["components"]["P2\r"] = document.data["components"].pop("P2", {})


def read_anything(request):
    try:
        return CUTS.read(request)
    except InvalidInput:
        return CUTS.read(replace(request, files=[FILE]))


def change_the_data(request):
    written = CUTS.write(request)
    request.data["components"].clear()
    return written


def refuse(request):
    raise InvalidInput.at("", "no")


def without_word(word):
    return lambda written: replace(written, losses=[loss for loss in written.losses if word not in loss])


WRONG = {
    "swapped data": (reading(swap), "components.P1 is read as"),
    "a probability of 7": (reading(seven), "the sample is refused: pumps.cuts, line 4"),
    "a lost cut set": (reading(lose_a_set), 'models["No flow"] is read as'),
    "no places": (reading(lambda document, _: document.places.clear()), "components.P1 has no place"),
    "a wrong line": (reading(one_line_off), "placed at pumps.cuts, line 2, which does not name it"),
    "a crash when cut short": (reading(first_line_only), "when it is cut short: the plugin for the format cuts failed"),
    "a crash on bad bytes": (reading(lambda _, request: request.files[0].content.decode()), "UnicodeDecodeError"),
    "CRLF": (reading(keep_carriage_returns), "with CRLF, it is read differently"),
    "skipped lines": (reading(lambda document, _: document.faults.clear()), "means nothing is skipped"),
    "data that is not plain": (reading(lambda document, _: document.data.update(name={1})), "not plain data"),
    "anything goes": (replace(CUTS, read=read_anything), "when it is empty: it is accepted"),
    "no byte-order mark": (
        replace(CUTS, recognises=lambda file: file.content.startswith(b"cut sets")),
        "with a byte-order mark, it is not recognised",
    ),
    "greed": (replace(CUTS, recognises=lambda file: True), "it claims study.json"),
    "any zip": (
        replace(CUTS, recognises=lambda file: CUTS.recognises(file) or file.content.startswith(b"PK")),
        "it claims photos.zip",
    ),
    "blindness": (replace(CUTS, recognises=lambda file: False), "does not recognise its own sample"),
    "a crash while recognising": (
        replace(CUTS, recognises=lambda file: "cut sets" in file.content.decode()),
        "failed to look at the file",
    ),
    "an ignored common cause": (writing(without_word("common_cause")), "writing a common cause: common_cause.Pair"),
    "an ignored uncertainty": (writing(without_word("uncertainty")), "writing an uncertainty: components.C"),
    "an ignored target": (writing(without_word("targets")), "writing a target: targets"),
    "one excuse for all": (
        writing(lambda written: replace(written, losses=["Some things may be left out."])),
        "writing a common cause",
    ),
    "silent rounding": (
        writing(lambda written: replace(written, content=written.content.replace(b"56789012345", b"5"))),
        "components.A is not read back the same, and no loss is reported",
    ),
    "a wrong number with an excuse": (
        writing(lambda written: Written(written.content.replace(b"0.03", b"0.3"), [*written.losses, "Sorry."])),
        "components.C is read back with another probability",
    ),
    "wrong logic with an excuse": (
        writing(lambda written: Written(written.content.replace(b", ", b"\nfails: "), [*written.losses, "Sorry."])),
        "the file's failure probability is",
    ),
    "an unreadable file": (writing(lambda written: Written(written.content + b"?")), "cannot be read back"),
    "text for bytes": (writing(lambda written: Written(written.content.decode())), "a Written that holds bytes"),
    "changed data": (replace(CUTS, write=change_the_data), "changed the data"),
    "no study written": (replace(CUTS, write=refuse), "wrote no study"),
    "another's ending": (replace(CUTS, suffixes=(".json",)), "it cannot write .json files"),
}


@pytest.mark.parametrize(("format", "said"), WRONG.values(), ids=WRONG)
def test_a_wrong_format_fails(format, said):
    with pytest.raises(AssertionError, match="cuts breaks the contract") as caught:
        check_format(format, SAMPLES)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("samples", "said"),
    [
        ([], "it needs a sample study"),
        (SAMPLES[:1], "read_components needs a sample"),
        (
            [(FILE, STUDY | {"components": {key: {"probability": 0.1} for key in COMPONENTS}})],
            "two components that differ",
        ),
        ([(FILE, STUDY | {"components": COMPONENTS | {"P2": {"probability": 7}}})], "expected data of a sample is not"),
    ],
)
def test_samples_that_could_hide_a_fault_are_refused(samples, said):
    with pytest.raises(AssertionError, match=said):
        check_format(CUTS, samples)
