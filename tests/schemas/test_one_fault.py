"""One bad value gives one fault, at its own place, and none of those that would follow from ignoring it."""

import copy
import json

import pytest

from schemas.test_round_trip import EVERYTHING, as_workbook, library
from support.sheets import csv, xlsx
from support.studies import REGISTRY, gate, study, tree
from tieset_schemas import InvalidInput
from tieset_schemas.document import Document
from tieset_schemas.faults import json_path
from tieset_schemas.formats.sheets import layout, reader
from tieset_schemas.formats.sheets.grid import error_cell
from tieset_schemas.formats.sheets.mapping import NO_MAPPING
from tieset_schemas.limits import DEFAULT_LIMITS
from tieset_schemas.loading import File, load, read_study

# Its values lean on each other: in groups, in modes, in two units, and through what is left to be inferred.
LEANING = {
    "time_unit": "yr",
    "libraries": {"Plant": 1, "Vendor": 2},
    "environment": {"initial": "calm", "transitions": [{"from": "calm", "to": "storm", "rate": 6}]},
    "components": {
        "A": {"failure_rate": 2, "mttf": "4380 h", "mttr": "8 h", "in_environment": {"storm": {"failure_rate": 9}}},
        "B": {"mttf": 2, "mttr": "1 day", "uncertainty": {"distribution": "uniform", "low": "1 yr", "high": 3}},
        "C": {"mttf": "2 yr", "mttr": "24 h", "uncertainty": {"distribution": "uniform", "low": 1, "high": 3}},
        "Open": {"failure_rate": 1, "mttr": 0.01, "mode_of": "Valve"},
        "Shut": {"failure_rate": 2, "mttr": 0.01, "mode_of": "Valve"},
        "D": {"library": "Plant"},
        "E": {"library": "Vendor"},
    },
    "common_cause": {"Pair": {"members": ["B", "C"], "model": "alpha_factor", "factors": [0.9, 0.1]}},
    "models": {
        "Plant": tree(Top=gate("or", "Both", "Inner", "Bought"), Both=gate("and", "B", "C")),
        "Inner": {"type": "cut_sets", "sets": [["Open"], ["Shut"]]},
        "Bought": {"type": "cut_sets", "sets": [["D", "E"]]},
    },
    "analyses": [{"method": "bdd"}],
    "targets": [{"at_most": 0.1}],
}
WORKSHEET = {
    "models": {
        "Modes": {
            "type": "fmea",
            "rating_scale": "1-10",
            "detection_is_percent": True,
            "rows": [{"item": "Pump", "failure_mode": "Leaks", "severity": 3, "detection": 80}],
        }
    }
}
STUDIES = {"everything": EVERYTHING, "leaning": LEANING, "worksheet": WORKSHEET}
NUMBERS = (*layout.QUANTITIES, layout.NUMBERS)


def faults_of(source, **options):
    try:
        load(read_study([source], **options) if isinstance(source, File) else Document(source), REGISTRY, find=library)
    except InvalidInput as error:
        return error.faults
    return []


def places_of(source, **options):
    return [fault.place for fault in faults_of(source, **options)]


def parts(data, path=()):
    """Each value's path, with the value."""
    items = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, value in items:
        yield (*path, key), value
        yield from parts(value, (*path, key))


def changed(data, path, change):
    holder = data = json.loads(json.dumps(data))
    for key in path[:-1]:
        holder = holder[key]
    change(holder, path[-1])
    return data


def field_of(path):
    """Leaves out positions, and the names of components, models, gates and the like."""
    return tuple(
        key for at, key in enumerate(path) if isinstance(key, str) and at != 1 and (path[0], at) != ("models", 3)
    )


def is_number(path, value):
    is_written = isinstance(value, str) and value[:1].isdecimal()
    is_free = "parameters" in path or "extra" in path or path[-1] in ("factor", "rating_scale") or "inputs" in path
    return (type(value) in (int, float) or is_written) and not is_free


@pytest.mark.parametrize("name", STUDIES)
def test_each_spoilt_value_of_a_document_gives_one_fault_there(name):
    assert faults_of(STUDIES[name]) == []
    values = list(parts(STUDIES[name]))
    if name == "everything":  # It is slow to check, so one value stands for those of its field.
        values = list({field_of(path): (path, value) for path, value in values}.values())
    for path, value in values:
        spoilers = [error_cell("#DIV/0!")]
        if is_number(path, value):
            spoilers += ["soon", "3 kg"] if "costs" in path else ["soon", -3, "3 kg"]
        for spoiler in spoilers:
            data = changed(STUDIES[name], path, lambda holder, key, bad=spoiler: holder.__setitem__(key, bad))
            assert places_of(data) == [json_path(path)], spoiler


@pytest.mark.parametrize("name", STUDIES)
def test_each_misspelt_field_gives_one_fault_there(name):
    for path, _ in parts(STUDIES[name]):
        if path[-1] in ("time_unit", "mission_time", "components", "inputs", "gates", "states", "events", "mttr"):
            data = changed(STUDIES[name], path, lambda holder, key: holder.update({f"{key}x": holder.pop(key)}))
            assert places_of(data) == [json_path((*path[:-1], f"{path[-1]}x"))]


@pytest.mark.parametrize("name", STUDIES)
def test_each_spoilt_cell_of_a_workbook_gives_one_fault_there(name, monkeypatch):
    file = as_workbook(STUDIES[name] | {"$schema": None})
    grids = reader.read_grids(file.content, file.name, NO_MAPPING, DEFAULT_LIMITS, [])
    for at, grid in enumerate(grids):
        kinds = {column.heading: column.kind for column in reader.sheet_named(grid.name).columns}
        cells = [(number, column) for number, row in grid.rows.items() for column in row if number > 1]
        if name == "everything" and grid.name != "Study":  # It is slow to read, so one cell stands for its column.
            cells = list({column: (number, column) for number, column in cells}.values())
        for number, column in cells:
            heading = grid.rows[number][1] if grid.name == "Study" else grid.rows[1][column]
            is_remark = grid.name == "FMEA" and (kinds.get(heading, "text") == "text" or heading.startswith("RPN"))
            if is_remark or (grid.name, column) == ("Study", 1):
                continue  # Those are kept or skipped with a warning.
            spoilers = [error_cell("#DIV/0!")]
            if kinds.get(heading) in NUMBERS and grid.name != "FMEA" and heading != "Cost":
                spoilers += ["soon", -3, "3 /h" if kinds[heading] == "duration" else "3 h"]
            for spoiler in spoilers:
                spoilt = [copy.copy(one) for one in grids]
                spoilt[at].rows = grid.rows | {number: grid.rows[number] | {column: spoiler}}
                grid.budget.headings = 0
                monkeypatch.setattr(reader, "read_grids", lambda *_, spoilt=spoilt: spoilt)
                assert places_of(file) == [grid.place(number, column)], spoiler


GATES = "ID | Type | Inputs\nTop | or | Both, C\nBoth | and | A, B"
REPAIRED = "ID | Failure rate | MTTR\nA | 0.001 | 8\nB | 0.001 | 8\nC | 0.001 | 8"


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Components": REPAIRED.replace("A | 0.001 | 8", "A | 0.001 | #DIV/0!")}, "Components!C2"),
        ({"Components": REPAIRED.replace("MTTR", "MTTR (per year)")}, "Components!C1"),
        ({"Components": REPAIRED.replace("B |", " |")}, "Components!A3"),
        ({"Components": REPAIRED.replace("B |", "A |")}, "Components!A3"),
        ({"Components": REPAIRED.replace("MTTR", "#REF!")}, "Components!C1"),
        ({"Components": REPAIRED.replace("Failure rate", "#REF!")}, "Components!B1"),
        ({"Components": "ID | Failure rate | Lambda\nA | 1 |\nB | | 1\nC | 1 |"}, "Components!C1"),
        ({"Analyses": "Method | targt\nallocation | 0.1", "Study": "Mission time | 1"}, "Analyses!B2"),
        ({"Gates": f"{GATES}\n | | #REF!"}, "Gates!C4"),
        ({"Gates": GATES.replace("Both, C", "Bth, C")}, "Gates!C2"),
        ({"Gates": GATES.replace("Inputs", "Things")}, "Gates"),
        ({"Gates": "ID | Type | Inputs | k\nTop | at least | A B, C | 3"}, "Gates!C2"),
        ({"Gates": "Model | ID | Type | Inputs\n#REF! | Top | or | Both, C\n | Both | and | A, B"}, "Gates!A2"),
        ({"Common_cause": "Group | Members | Model | Factors\nG | A, A | beta | 0.1"}, "'Common cause'!B2"),
        ({"Environment_rates": "Component | State | Failure rate\n#REF! | storm | 1"}, "'Environment rates'!A2"),
    ],
)
def test_a_slip_in_a_workbook_gives_one_fault(sheets, place):
    assert places_of(xlsx(**{"Components": REPAIRED, "Gates": GATES} | sheets)) == [place]


@pytest.mark.parametrize("bad", ["#DIV/0!", "-3"])
@pytest.mark.parametrize(("below", "merge"), [("", ()), ("ditto", ()), ("", ["C2:C4"])])
def test_a_bad_cell_that_rows_below_rely_on_gives_one_fault(bad, below, merge):
    rows = f"Pump | Leaks | {bad} | 3\n | Stops | {below} | 4\n | Hums | {below} | 2"
    rows += "\nFan | Stops | 1 | 2\nBelt | Slips | 1 | 2"
    assert places_of(xlsx(f"Item | Failure mode | Failure rate | Severity\n{rows}", merge)) == ["Sheet1!C2"]


def test_a_component_sheet_with_an_unreadable_id_gives_one_fault():
    data = study({"A": {"library": "Plant"}, "B": {"library": "Plant"}}, tree(Top=gate("or", "A", "B", "C")))
    sheet = csv("ID,Probability\n#REF!,0.1\nB,0.1\nC,0.1\n")
    assert places_of(File("study.json", json.dumps(data).encode()), components=sheet) == ["data.csv!A2"]


def test_a_row_that_a_decimal_comma_pushed_out_of_place_gives_one_fault():
    data = json.dumps(study({}, tree(Top=gate("or", "A")))).encode()
    assert places_of(File("study.json", data), components=csv("ID,Probability,MTTR\nA,0,5,3\n")) == ["data.csv!D2"]


def test_mistakes_that_have_nothing_to_do_with_each_other_are_all_listed():
    components = REPAIRED.replace("A | 0.001 | 8", "A | -1 | #DIV/0!")
    places = places_of(xlsx(Components=components, Gates=GATES.replace("A, B", "A, D").replace("| or", "| eor")))
    assert sorted(places) == ["Components!B2", "Components!C2", "Gates!B2", "Gates!C3"]
