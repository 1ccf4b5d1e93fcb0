"""The workbook of a run, the what-if sheet, the template and CSV, as other programs read them."""

import csv
import io
import json
import math
import random
import zipfile

import pytest
from click.testing import CliRunner
from lxml import etree

from support.random_models import random_study
from support.sheets import opened, resaved, run, study_of
from support.studies import BRIDGE, chances, close, each, gate, study, tree, values
from tieset_schemas.export.csv_table import table_csv
from tieset_schemas.loading import File
from tieset_server.cli import main
from tieset_server.examples import EXAMPLES

FORMULA_LIKE = ["=1+1", "+1", "-1", "@SUM(A1)", "#N/A", '=HYPERLINK("x")', "a\x01b", "_x0041_", "<&>"]


@pytest.fixture
def export(tmp_path):
    """The results and the workbook of `tieset run`."""

    def exported(data, *options):
        (path := tmp_path / "study.json").write_text(json.dumps(data) if isinstance(data, dict) else data.read_text())
        done = CliRunner().invoke(main, ["run", str(path), "--json", "-o", str(tmp_path / "out.xlsx"), *options])
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout), (tmp_path / "out.xlsx").read_bytes()

    return exported


def saved(book):
    book.save(buffer := io.BytesIO())
    return File("edited.xlsx", buffer.getvalue())


def test_the_workbook_has_every_digit_of_every_table(export):
    results, content = export(EXAMPLES["Substation supply"])
    book, rows = opened(content), results["analyses"][2]["tables"]["importance"]["rows"]
    assert book.sheetnames[0] == "Summary"
    assert {"1 Cut sets", "What if - Supply", "Components", "Links", "Versions"} < {*book.sheetnames}
    sheet = book["3 Importance"]
    assert list(sheet.iter_rows(min_row=4, values_only=True)) == [tuple(row.values()) for row in rows]
    assert (sheet.freeze_panes, sheet["B4"].number_format) == ("A4", "0.0000E+00")
    assert sheet.column_dimensions["A"].width > len("Transformer 1")
    summary = [row[:2] for row in book["Summary"].iter_rows(values_only=True)]
    assert ("Failure probability", results["analyses"][0]["values"]["failure_probability"]) in summary
    assert opened(content, read_only=True)["3 Importance"].max_row == 3 + len(rows)


@pytest.mark.parametrize(
    ("example", "title", "kind"),
    [
        ("Substation supply", "3 Importance", "barChart"),
        ("Overpressure safety loop", "1 Curve", "scatterChart"),
        ("Feed pump FMECA", "1 Pareto", "barChart"),
        ("Reactor loss of cooling", "2 Histogram", "barChart"),
    ],
)
def test_a_chart_is_native_and_follows_its_table(export, example, title, kind):
    (chart,) = opened(export(EXAMPLES[example])[1])[title]._charts
    series = chart.series[0]
    assert chart.tagname == kind
    assert (getattr(series, "yVal", None) or series.val).numRef.f.startswith(f"'{title}'!")


def test_action_priorities_are_coloured(export):
    sheet = opened(export(EXAMPLES["Feed pump FMECA"])[1])["1 Worksheet"]
    (column,) = (cells for cells in sheet.iter_cols(min_row=3) if cells[0].value == "Action priority")
    colours = {(cell.value, cell.fill.fgColor.rgb) for cell in column[1:]}
    assert len(colours) == len({colour for _, colour in colours}) == 3


def test_an_approximation_says_so_on_its_sheets(export):
    book = opened(export(EXAMPLES["Standby fire pumps"])[1])
    assert "approximate" in book["2 Estimates"]["A1"].value
    assert any(str(cell.value).startswith("Approximate.") for cell in book["Summary"]["A"])


def test_users_text_never_becomes_a_formula(export, tmp_path):
    rows = [{"item": text, "failure_mode": text, "severity": 5, "extra": {text: text}} for text in FORMULA_LIKE]
    models = {"=A1'[x]": {"type": "fmea", "rows": rows}}
    results, content = export({"name": "=1+1", "description": "=2+2", "models": models})
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [etree.fromstring(archive.read(name)) for name in archive.namelist() if "worksheets/sheet" in name]
    assert not [formula for part in parts for formula in part.iter("{*}f")]
    (calculated,) = resaved([File("out.xlsx", content)], "xlsx", tmp_path)
    assert [row.item for row in study_of(calculated).models["=A1'[x]"].rows] == FORMULA_LIKE
    text = table_csv(results["analyses"][0]["tables"]["worksheet"]).decode("utf-8-sig")
    assert not [cell for row in csv.reader(io.StringIO(text)) for cell in row if cell.startswith(tuple("=+-@"))]


def test_a_csv_keeps_its_numbers():
    columns = [{"name": name, "title": name.title(), "unit": unit} for name, unit in (("set", ""), ("rate", "1/h"))]
    table = {"columns": columns, "rows": [{"set": ["A", "B, C"], "rate": -0.1 - 0.2}]}
    assert table_csv(table).decode() == '\ufeffSet,Rate [1/h]\r\n"A, ""B, C""",-0.30000000000000004\r\n'


def test_infinity_and_a_huge_count_are_not_lost(export):
    pairs = {f"G{n}": gate("or", f"A{n}", f"B{n}", f"C{n}") for n in range(40)}
    components = each([name for pair in pairs.values() for name in pair["inputs"]], probability=0.5)
    data = study(components, tree(T=gate("and", *pairs), **pairs))
    assert str(3**40) in [cell.value for cell in opened(export(data, "--method", "cut_set")[1])["Summary"]["B"]]
    alone = study(chances(A=0.1), tree(T=gate("or", "A")))
    assert "inf" in [cell.value for cell in opened(export(alone, "--method", "importance")[1])["1 Importance"][4]]


def test_the_what_if_sheet_recalculates_to_the_engines_answer(export, tmp_path):
    draw = random.Random(4)
    studies = [study(chances(**{name: draw.random() for name in "ABCDE"}), BRIDGE)]
    studies += [study(each("ABC", reliability=1e-9), tree(T=gate("and", "A", "G"), G=gate("and", "B", "C")))]
    studies += [random_study(seed, coherent=seed % 2) for seed in range(8)]
    files, expected = [], []
    for data in studies:
        content = export(data, "--method", "bdd")[1]
        before, stored = values(data), opened(content, data_only=True)["What if - system"]
        assert (stored["B4"].value, stored["B5"].value) == (
            before["failure_probability"],
            before["success_probability"],
        )
        book = opened(content)
        sheet = book["What if - system"]
        if name := sheet["A8"].value:
            sheet["B8"] = chance = draw.random()
            data = {**data, "components": {**data["components"], name: {"probability": chance}}}
        files.append(saved(book))
        expected.append(values(data))
    for file, wanted in zip(resaved(files, "xlsx", tmp_path), expected, strict=True):
        sheet = opened(file.content, data_only=True)["What if - system"]
        assert sheet["B4"].value == close(wanted["failure_probability"])
        assert sheet["B5"].value == close(wanted["success_probability"])


@pytest.mark.parametrize(("size", "has_sheet"), [(138, True), (150, False)])
def test_the_what_if_sheet_ends_at_5000_nodes(export, size, has_sheet):
    names = [f"C{number}" for number in range(size)]
    results, content = export(study(each(names, probability=0.5), tree(T=gate("at_least", *names, k=size // 2))))
    assert (results["analyses"][0]["values"]["diagram_nodes"] <= 5000) == has_sheet
    assert ("What if - system" in opened(content, read_only=True).sheetnames) == has_sheet


def test_an_export_can_be_edited_and_submitted_again(export):
    book = opened(export(EXAMPLES["Feed pump FMECA"])[1])
    book["Components"]["B2"] = "90 per million hours"
    worksheet, pump = run(saved(book))["analyses"]
    assert worksheet["tables"]["worksheet"]["rows"][0]["mode_criticality"] == close(0.7 * 90e-6 * 8000)
    seals = 1 - (1 - math.exp(-0.24)) ** 2
    assert pump["values"]["success_probability"] == close(math.exp(-108e-6 * 8000) * seals)


def test_a_drafted_worksheet_can_be_filled_in_and_submitted(export):
    book = opened(export(study(each("ABCDE", probability=0.1), BRIDGE), "--method", "fmea")[1])
    sheet = book["1 Worksheet"]
    sheet.title = "FMEA"
    for cells in sheet.iter_cols(min_row=3, max_row=4):
        cells[1].value = {"Severity": 7, "Occurrence": 6, "Detection": 5}.get(cells[0].value, cells[1].value)
    analysis = run(saved(book))["analyses"][-1]
    assert (analysis["values"]["row_count"], analysis["values"]["highest_rpn"]) == (5, 210)


def test_the_template_runs_as_it_is_and_with_rows_added(tmp_path):
    path = tmp_path / "new.xlsx"
    assert CliRunner().invoke(main, ["template", str(path)]).exit_code == 0
    results = run(File.at(path))
    down = 0.5 / (0.5 + 8760 / 2), 0.5 / (0.5 + 8760 / 24)
    assert results["analyses"][0]["values"]["success_probability"] == close((1 - down[0]) * (1 - down[1] ** 2))
    assert results["warnings"] == []
    book = opened(path.read_bytes())
    rules = {str(rule.sqref): rule for rule in book["Gates"].data_validations.dataValidation}
    assert "at_least" in rules["C2:C2000"].formula1
    assert rules["D2:D2000"].prompt
    book["FMEA"].append([None, "Pump A", None, "Leaks", None, None, None, 7, 6, 5])
    assert run(saved(book))["warnings"] == ['No analysis is asked of "FMEA".']
    book["Analyses"].append(["FMEA", "fmea"])
    assert run(saved(book))["analyses"][-1]["values"]["highest_rpn"] == 210
