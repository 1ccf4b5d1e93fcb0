"""Whatever a workbook does not hold is reported, with the reason."""

import json

import pytest
from click.testing import CliRunner
from marshmallow import fields

from schemas.test_round_trip import EVERYTHING, meaning
from support.sheets import opened, study_of, xlsx
from support.studies import chances, each, gate, study, tree
from tieset.contracts.model_registry import model_types
from tieset_schemas.export import book
from tieset_schemas.export.study_sheets import has_place, study_workbook
from tieset_schemas.formats.sheets import layout
from tieset_schemas.formats.sheets.assembly import TOP_LEVEL, single_column
from tieset_schemas.formats.sheets.model_sheets import workbook_layout
from tieset_schemas.loading import File
from tieset_schemas.study.fields import Part
from tieset_schemas.study.model_schemas import model_schema
from tieset_schemas.study.schema import RatesSchema, StudySchema
from tieset_server.cli import main
from tieset_server.examples import EXAMPLES

SIMPLE = study(chances(A=0.1), tree(T=gate("or", "A")), name="Simple")


def keys_of(schema):
    """Each field by its key, with those of nested objects as "outer.inner"."""
    found = {}
    for name, field in schema.fields.items():
        key = field.data_key or name
        found |= (
            {f"{key}.{k}": v for k, v in keys_of(field.schema).items()} if isinstance(field, Part) else {key: field}
        )
    return found


def row_keys(container):
    item = container.inner if isinstance(container, fields.List) else container.value_field
    return keys_of(item.schema)


def test_every_field_of_the_format_has_a_place_in_the_workbook():
    """If this fails, give the new field a column in sheets/layout.py."""
    top = keys_of(StudySchema())
    wanted = [(layout.STUDY, key) for key in top if key not in ("environment.initial", "environment.transitions")]
    book_layout = workbook_layout()
    for name, (path, _) in TOP_LEVEL.items():
        if not single_column(sheet := book_layout.named(name)) and sheet is not book_layout.models:
            wanted += [(sheet, key) for key in row_keys(top[".".join(path)])]
    for kind in model_types().all():
        sheets = {rows.field: sheet for sheet, rows in book_layout.parts.items() if kind.name in rows.types}
        for key, field in keys_of(model_schema(kind)).items():
            if key not in sheets:
                assert book_layout.models.column(key), (kind.name, key)
            elif not single_column(sheets[key]):
                wanted += [(sheets[key], inner) for inner in row_keys(field)]
    event = row_keys(model_schema(model_types().get("event_tree")).fields["events"])
    wanted += [(layout.EVENTS, key) for key in row_keys(event["branches"])]
    wanted += [(layout.ENVIRONMENT_RATES, key) for key in keys_of(RatesSchema())]
    assert [(sheet.name, key) for sheet, key in wanted if not has_place(sheet, key)] == [("Study", "$schema")]


def left_out_of(data):
    said = []
    sheets = opened(study_workbook(data, said))
    assert said == ([row[0] for row in sheets["Left out"].values][1:] if "Left out" in sheets else [])
    return said


def test_a_study_with_every_field_loses_only_the_address_of_its_schema():
    assert left_out_of(EVERYTHING) == ['Study: "$schema" is left out, because the workbook has no place for it.']
    assert meaning(File("study.xlsx", study_workbook(EVERYTHING))) == meaning(EVERYTHING)
    assert left_out_of(SIMPLE) == []


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"owner": "x"}, 'Study: "owner" is left out'),
        ({"environment": {"season": "x"}}, 'Study: "environment.season" is left out'),
        ({"components": each("AB", source="x")}, 'Components, row 2 and 1 more: "source" is left out'),
        ({"components": each("A", weibull={"shift": 1})}, 'Components, row 2: "weibull.shift" is left out'),
        ({"models": {"m": tree(T=gate("or", "A", colour="x"))}}, 'Gates, row 2: "colour" is left out'),
        ({"models": {"m": {"type": "markov", "transitions": []}}}, 'Models, row 2: "transitions" is empty'),
        ({"models": {"m": {"type": "event_tree", "sequences": [{"path": {}}]}}}, 'Sequences, row 2: "path" is empty'),
        ({"parameters": {"na": 1, "b": "na"}}, 'Parameters, row 3: "formula" is "na"'),
        ({"description": "a\u200bb"}, 'Study: "description" has a character of no width'),
        ({"parameters": {"long": "1 + " * 9000 + "1"}}, "Parameters!B2 is cut off, because it has 36,001 characters"),
    ],
)
def test_what_cannot_be_read_back_is_reported(changes, said):
    (line,) = left_out_of(SIMPLE | changes)
    assert line.startswith(said)


def test_rows_and_columns_past_a_sheets_end_are_reported(monkeypatch):
    monkeypatch.setattr(book, "MOST_ROWS", 6)
    monkeypatch.setattr(book, "MOST_COLUMNS", 2)
    said = left_out_of({"components": each("ABCDEFG", mttf=1, mttr=1)})
    assert [line.partition(",")[0] for line in said] == [
        "Components has the first 4 of 7 rows",
        "Components has the first 2 of 3 columns",
    ]


def test_convert_warns_of_what_it_skipped_and_of_what_it_cannot_write(tmp_path):
    def warnings(name, content, output):
        (tmp_path / name).write_bytes(content)
        done = CliRunner().invoke(main, ["convert", str(tmp_path / name), str(tmp_path / output)])
        assert done.exit_code == 0, done.output
        return [line for line in done.stderr.splitlines() if line.startswith("Warning")]

    sheets = xlsx(
        Components="ID | Probability | Maker\nA | 0.1 | Acme", Gates="ID | Type | Inputs\nT | or | A", Log="Hi"
    )
    assert warnings("in.xlsx", sheets.content, "out.json") == [
        "Warning: Log: this is left out (not a sheet of a study).",
        'Warning: Components!C1: "Maker" is left out (not a field of a study).',
    ]
    (line,) = warnings("in.json", json.dumps(SIMPLE | {"$schema": "s.json"}).encode(), "out.xlsx")
    assert line.startswith('Warning: Study: "$schema" is left out')


def summary_of(tmp_path, data, *options):
    """The names of the sheets, and the text of the Summary."""
    (path := tmp_path / "study.json").write_text(json.dumps(data) if isinstance(data, dict) else data.read_text())
    done = CliRunner().invoke(main, ["run", str(path), "-o", str(tmp_path / "out.xlsx"), *options])
    assert done.exit_code == 0, done.output
    sheets = opened((tmp_path / "out.xlsx").read_bytes())
    return sheets.sheetnames, " ".join(row[0] for row in sheets["Summary"].values if isinstance(row[0], str))


NAMES = [f"C{number}" for number in range(150)]
MANY = {f"M{number}": {"type": "cut_sets", "sets": [["A"]]} for number in range(21)}
CHAIN = {
    "type": "markov",
    "initial": "up",
    "states": {"up": {"failed": False}, "down": {"failed": True}},
    "transitions": [{"from": "up", "to": "down", "rate": 1}, {"from": "down", "to": "up", "rate": 9}],
}


@pytest.mark.parametrize(
    ("data", "model", "reason"),
    [
        (study(each(NAMES, probability=0.5), tree(T=gate("at_least", *NAMES, k=75))), "system", "at most 5,000 nodes"),
        (study(each("AB", probability=0.1, mode_of="V"), tree(T=gate("or", "A", "B"))), "system", "exclusive failure"),
        ({"components": chances(A=0.1), "models": MANY}, "M20", "only the first 20 models"),
        ({"models": {"Chain": CHAIN}}, "Chain", "only trees"),
    ],
)
def test_the_summary_says_why_a_model_has_no_what_if_sheet(tmp_path, data, model, reason):
    sheets, text = summary_of(tmp_path, data)
    assert f"What if - {model}" not in sheets
    assert reason in text.partition(f'There is no What if sheet for "{model}", because ')[2]


def test_the_summary_says_that_a_what_if_sheet_lacks_the_judged_figure(tmp_path):
    assert 'It lacks "mean_failure_probability"' in summary_of(tmp_path, EXAMPLES["Overpressure safety loop"])[1]


def test_the_summary_says_what_charts_and_input_sheets_lack_and_is_silent_when_nothing_is_lost(tmp_path):
    data = study(each(NAMES[:30], probability=0.1), tree(T=gate("or", *NAMES[:30])), analyses=[{"method": "bdd"}])
    text = summary_of(tmp_path, data, "--method", "importance")[1]
    assert "the chart on 1 Importance shows the first 20 of 30 rows" in text
    assert "not those that were chosen for this run" in text
    assert "Left out" not in summary_of(tmp_path, SIMPLE)[1]


def test_text_in_place_of_a_number_is_kept():
    sheet = xlsx(
        """
Item | Failure mode | Severity | Occurrence | Failure rate | Action | New severity
Pump | Leaks | 7 | 2 | 1e-6 | Seal | 3
Belt | Slips | 6 | - | 2e-6 | Check | 2
Fan | Stops | TBD | 3 | ? | Guard | 4-5
"""
    )
    rows = next(iter(study_of(sheet).models.values())).rows
    kept = {"Severity as typed": "TBD", "Failure rate as typed": "?", "Severity after as typed": "4-5"}
    assert [dict(row.extra) for row in rows] == [{}, {}, kept]
