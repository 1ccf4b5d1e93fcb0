"""Component data as people keep it: read right, or refused with the cell."""

from datetime import date, time, timedelta

import pytest

from support.sheets import Shown, components_in, csv, refused, resaved, xlsx
from support.studies import REGISTRY, close
from tieset_schemas.loading import File, load, read_components, read_study

YEAR = 8760


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Failure rate", 2e-6, "failure_rate", 2e-6),
        ("Failure Rate\n(per year)", 2, "failure_rate", 2 / YEAR),
        ("FAILURE RATE [1/h]", "2E-06", "failure_rate", 2e-6),
        ("λ (h⁻¹)", "2×10⁻⁶", "failure_rate", 2e-6),
        ("λ [1/a]", "0,5", "failure_rate", 0.5 / YEAR),
        ("lambda_per_hour", 2e-6, "failure_rate", 2e-6),
        ("FailureRatePerYear", 2, "failure_rate", 2 / YEAR),
        ("Failure rate/yr", 2, "failure_rate", 2 / YEAR),
        ("Failure rate /h", 2, "failure_rate", 2),
        ("Failure rate (f/yr)", 2, "failure_rate", 2 / YEAR),
        ("Failure rate (λ, per year)", 2, "failure_rate", 2 / YEAR),
        ("Annual failure rate", 2, "failure_rate", 2 / YEAR),
        ("Annualized failure rate (%)", 2, "failure_rate", 0.02 / YEAR),
        ("Annual failure rate", Shown(0.02, "0%"), "failure_rate", 0.02 / YEAR),
        ("Failure rate (%/1000 h)", 2, "failure_rate", 2e-5),
        ("Failures per million hours", 2, "failure_rate", 2e-6),
        ("Failure rate (per 10^6 h)", 2, "failure_rate", 2e-6),
        ("Failure rate (/10⁶ hrs)", 2, "failure_rate", 2e-6),
        ("Failure rate (f/Mh)", 2, "failure_rate", 2e-6),
        ("Failure rate (1e-6/h)", 2, "failure_rate", 2e-6),
        ("Failure rate x 10^-6 per hour", 2, "failure_rate", 2e-6),
        ("Failure rate (per hour) x 10^-6", 2, "failure_rate", 2e-6),
        ("Failure rate (x10-6) [1/h]", 2, "failure_rate", 2e-6),
        ("FPMH", 2, "failure_rate", 2e-6),
        ("FIT", 35, "failure_rate", 35e-9),
        ("FIT rate", 35, "failure_rate", 35e-9),
        ("Failure rate in FIT", 35, "failure_rate", 35e-9),
        ("Predicted failure rate (FIT)", 35, "failure_rate", 35e-9),
        ("Failure rate (per year)", "35 FIT", "failure_rate", 35e-9),
        ("Failure rate", Shown(35, '0.0 "FIT"'), "failure_rate", 35e-9),
        ("Faliure rate", "2 per yr", "failure_rate", 2 / YEAR),
        ("MTBF", "1,250,000", "mttf", 1_250_000),
        ("MTBF (hrs)", "50 000", "mttf", 50_000),
        ("MTBF", "50\u202f000 h", "mttf", 50_000),
        ("MTBF (khrs)", 50, "mttf", 50_000),
        ("MTBF (million hours)", 1.2, "mttf", 1.2e6),
        ("MTTF_years", 5, "mttf", 5 * YEAR),
        ("Mean Time Between Failures (MTBF), days", 5, "mttf", 120),
        ("M.T.B.F.", "1.234,5", "mttf", 1234.5),
        ("MTBF", Shown(timedelta(hours=30), "[h]:mm"), "mttf", 30),
        ("MTBF (days)", Shown(time(8, 30), "h:mm"), "mttf", 8.5),
        ("Probability of failure (%)", 2, "probability", 0.02),
        ("Probability (%)", Shown(0.02, "0%"), "probability", 0.02),
        ("Failure probability", "2,5 %", "probability", 0.025),
        ("Failure probability (ppm)", 2, "probability", 2e-6),
        ("PFD (x10^-3)", 2, "probability", 2e-3),
        ("Reliability at 1000 h", 0.9, "reliability", 0.9),
        ("Reliability (1 yr)", 0.9, "reliability", 0.9),
        ("Reliability %", 99.5, "reliability", 0.995),
    ],
)
def test_a_unit_is_read_from_the_heading_or_the_cell(heading, cell, field, value):
    assert components_in(xlsx([["Tag", heading], ["P1", cell]])) == {"P1": {field: close(value)}}


@pytest.mark.parametrize(
    ("heading", "cell", "place", "cause"),
    [
        ("MTBF", "1,234", "B2", "could mean 1.234 or 1234"),
        ("Failure rate", "2,5e", "B2", "is not a number"),
        ("Failure rate", "<0.1", "B2", "is not a number"),
        ("Failure rate", "1-2", "B2", "is not a number"),
        ("Failure rate", "20 h", "B2", "must be a rate"),
        ("Failure rate", Shown(0.02, "0%"), "B2", "must be a rate"),
        ("Failure rate", -1, "B2", "must not be negative"),
        ("Failure rate", "#DIV/0!", "B2", "the error #DIV/0!"),
        ("Failure rate", "=1/5000", "B2", "no stored value"),
        ("Failure rate", True, "B2", "is not a number"),
        ("MTBF", date(2024, 5, 1), "B2", "date"),
        ("Probability", 20, "B2", "between 0 and 1"),
        ("MTBF (cycles)", 5, "B1", "not a known unit"),
        ("MTBF cycles", 5, "B1", "not a known unit"),
        ("Failure rate per 100 km", 5, "B1", "not a known unit"),
        ("Failure rate (per 106 h)", 5, "B1", "not a known unit"),
        ("Failure rate x 10^6", 5, "B1", "not a known unit"),
        ("Failure rate x 10^-6", 5, "B1", "not a unit"),
        ("Failure rate (x 10^6) [1/h]", 5, "B1", "not a known unit"),
        ("Failure rate x 1000 per year", 5, "B1", "not a known unit"),
        ("Failure rate per year (FIT)", 5, "B1", "not a known unit"),
        ("Failure rate (hours)", 5, "B1", "not a unit"),
        ("Failure rate %", 5, "B1", "not a unit"),
    ],
)
def test_what_is_in_doubt_is_refused_at_its_cell(heading, cell, place, cause):
    message = refused(components_in, xlsx([["Tag", heading], ["P1", cell]]))
    assert message.startswith(f"Sheet1!{place}: ")
    assert cause in message


TWO = {"P1": {"failure_rate": close(35e-9), "mttr": 8}, "P2": {"failure_rate": close(2 / YEAR), "mttr": 48}}


@pytest.mark.parametrize(
    "file",
    [
        xlsx("ID | Failure rate | Unit | MTTR | Unit\nP1 | 35 | FIT | 8 | h\nP2 | 2 | /yr | 2 | days"),
        xlsx("ID | Rate unit | Failure rate | MTTR (h)\nP1 | FIT | 35 | 8\nP2 | per year | 2 | 48"),
        xlsx("ID | Failure rate | | MTTR\nP1 | 35 | FIT | 8\nP2 | 2 | 1/yr | 48"),
        xlsx("ID | Failure rate | MTTR\n| [FIT] | [min]\nP1 | 35 | 480\nP2 | 2 /yr | 2880"),
        xlsx("ID | Failure | Repair\n| rate (FIT) | time (h)\nP1 | 35 | 8\nP2 | 2 /yr | 48"),
        xlsx("All failure rates in FIT\nID | Failure rate | MTTR\nP1 | 35 | 8\nP2 | 2 /yr | 48"),
        xlsx("ID | Failure rate | MTTR\nP1 | 35 FIT | 8\nP2 | 2 | 48\n|\nNote: rates are per year, from site records."),
        xlsx("Tag | λ (FIT) | MTTR\nP1 | 35 | 8\n|\nPumps\nTag | MTTR (days) | λ (/yr)\nP2 | 2 | 2"),
        xlsx("Tag | λ (FIT) | MTTR | | Tag | λ (/yr) | MTTR\nP1 | 35 | 8 | | P2 | 2 | 48"),
        xlsx(Cards="Tag | λ (FIT) | MTTR\nP1 | 35 | 8", Equipment="Name | λ (/yr) | MTTR\nP2 | 2 | 48", Notes="Hello"),
        xlsx("No | Name | Unit | Failure rate | MTTR\nCards\n1 | P1 | A | 35 FIT | 8\n2 | P2 | Boiler | 2/yr | 48"),
        xlsx(
            "Tag | Failures | Failure rate | MTTR | Availability\nP1 | 3 | 35 FIT | 8 | 1\nP2 | 9 | 2/yr | 48 | 0.989"
        ),
        xlsx("Tag | Failure rate | λ | MTBF | MTTR\nP1 | 35 FIT | | n/a | 8\nP2 | 2/yr | | - | 48"),
    ],
)
def test_units_are_found_wherever_the_sheet_has_them(file):
    assert components_in(file) == TWO


@pytest.mark.parametrize(
    ("sheet", "place", "cause"),
    [
        ("ID | Failure rate | Lambda\nP1 | 1 | 2", "C1", "could both be the failure rate"),
        ("ID | Failure rate | MTTF\nP1 | 0.001 | 5000", "C2", "disagrees"),
        ("ID | MTTF\nP1 | 5\nP2 | 6\nP1 | 7", "A4", "already defined in Sheet1!A2"),
        ("ID | MTTF\n7 | 5\n7.0 | 6", "A3", "already defined"),
        ("ID | MTTF | MTTR\n| 5 | 1", "A2", "id is missing"),
        ("ID | MTTF | Unit\nP1 | 5 | yr\nP2 | 6", "B3", "no unit"),
        ("ID | MTTF | Unit\nP1 | 5 | yr\nP2 | 6 | cycles", "B3", "known unit"),
        ("ID | MTTF | MTTR | Unit\nP1 | 5 | 1 | yr", "D1", "whose units"),
        ("Times in years\nID | MTTF\nP1 | 5", "B2", 'Sheet1!A1 says "years"'),
    ],
)
def test_a_sheet_that_contradicts_itself_is_refused(sheet, place, cause):
    message = refused(components_in, xlsx(sheet))
    assert message.startswith(f"Sheet1!{place}: ")
    assert cause in message


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_formats_formulas_and_errors_mean_the_same_in_each_kind_of_workbook(kind, tmp_path):
    good = [
        ["Tag", "Probability", "Failure rate", "MTTR"],
        [7, Shown(0.125, "0.0%")],
        ["B", "=B2*2"],
        ["C", None, Shown(35, '0 "FIT"'), Shown(timedelta(hours=30), "[h]:mm")],
        ["D", "=B2-B2"],
    ]
    bad = [["Tag", "MTTF"], ["A", "=1/0"], ["B", date(2024, 5, 1)]]
    good, bad = resaved([xlsx(good), xlsx(bad)], kind, tmp_path)
    assert components_in(good) == {
        "7": {"probability": 0.125},
        "B": {"probability": 0.25},
        "C": {"failure_rate": close(35e-9), "mttr": 30},
        "D": {"probability": 0},
    }
    assert "Sheet1!B2: mttf is the error #DIV/0!" in refused(components_in, bad)
    assert "Sheet1!B3: mttf is the date" in refused(components_in, bad)


def test_a_rounded_mttf_beside_its_rate_is_accepted():
    assert components_in(xlsx("ID | Failure rate | MTTF\nP1 | 0.0003 | 3333"))["P1"]["failure_rate"] == 0.0003


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")])
def test_any_common_encoding_separator_and_decimal_mark(encoding, separator, mark):
    text = 'Daten, Rev. C\r\nTag@MTBF (h)@Notes\r\nKühler@1200#5@"a@b\nc"\r\n7@2#5E+03@\r\n'
    file = csv(text.replace("@", separator).replace("#", mark), encoding)
    assert {name: data["mttf"] for name, data in components_in(file).items()} == {"Kühler": 1200.5, "7": 2500}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Подшипник питательной помпы котла"),
        ("cp932", "給水ポンプの軸受とモーター"),
        ("gb18030", "电机轴承"),
        ("big5hkscs", "馬達軸承"),
        ("cp949", "급수 펌프"),
        ("cp1250", "Těsnění čerpadla"),
        ("cp1254", "Soğutma pompasında sızıntı ve aşınma"),  # noqa: RUF001
        ("cp1255", "משאבת מים"),
        ("cp874", "ปั๊มน้ำ"),
        *(("cp1252", name) for name in ("Joint d'étanchéité", "Arrêt", "Señal", "Pressão", "80 °C", "Größe")),
    ],
)
def test_another_script_is_recognised_with_a_warning(encoding, name):
    document = read_components(csv(f"ID,MTTF\n{name},5\n", encoding))
    assert list(document.data["components"]) == [name]
    assert encoding in document.warnings[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("ID;MTTF\nA;1,234\nB;0,5\n", 1.234),
        ("ID;MTTF\nA;1.234\nB;2.000,5\n", 1234),
        ('ID,MTTF\nA,"1,234"\nB,"2,000,000"\n', 1234),
        ("ID,MTTF\nA,1.234\n", 1.234),
        ("sep=;\nID;MTTF\nA;1,5\n", 1.5),
    ],
)
def test_other_numbers_in_a_text_file_settle_its_notation(text, value):
    assert components_in(csv(text))["A"]["mttf"] == value


@pytest.mark.parametrize(
    "text", ['ID,MTTF\nA,"1,234"\nB,0.5\n', "ID;MTTF\nA;1.234\nB;7\n", "ID;MTTF\nA;1,234\nB;0,5\nC;0.5\n"]
)
def test_a_number_that_nothing_settles_needs_the_decimal_mark(text):
    assert "data.csv!B2" in refused(components_in, csv(text))
    assert {
        components_in(csv(text.replace("0.5", "7").replace("0,5", "7")), {"decimal_mark": mark})["A"]["mttf"]
        for mark in ".,"
    } == {1.234, 1234}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ID,Probability\nA,0,5\n", "more cells than the header"),
        ('ID,MTTF\n"A,5\nB,6\n', "never closed"),
        ("ID,MTTF\n", "no row"),
        ("ID,MTTF\nA\0,5", "line 2"),
    ],
)
def test_a_broken_csv_is_refused(text, cause):
    assert cause in refused(components_in, csv(text))


def test_a_mapping_overrides_the_reader():
    file = xlsx("Plant | Value | Failure rate | D\nP1 | 35 | 9 | 2", Old="ID | MTTF\nP1 | 5")
    columns = {"plant": "id", "Sheet1!B": "failure_rate [FIT]", "Failure rate": "ignore", "D": "mttr (days)"}
    mapping = {"columns": columns, "sheets": {"Old": "ignore"}}
    assert components_in(file, mapping) == {"P1": {"failure_rate": close(35e-9), "mttr": 48}}
    assert ("Sheet1!B1", "Value", "failure_rate", "fit", "by the mapping") in read_components(file, mapping).report


def test_a_mapping_chooses_the_header_row_the_encoding_and_a_cell():
    file = csv("ID,MTTF,MTTR\nold,1,1\nID,MTTF\nŁ,?\n", "cp1250")
    mapping = {"header_row": 3, "encoding": "cp1250", "cells": {"data.csv!B4": "5"}}
    assert components_in(file, mapping) == {"Ł": {"mttf": 5}}


@pytest.mark.parametrize(
    ("mapping", "said"),
    [
        ({"columns": {"Nope": "mttf"}}, 'no column is headed "Nope"'),
        ({"columns": {"Note": "mtff"}}, 'did you mean "mttf"'),
        ({"sheets": {"Shete1": "ignore"}}, 'did you mean "Sheet1"'),
        ({"colums": {}}, 'did you mean "columns"'),
    ],
)
def test_a_mapping_at_fault_is_refused(mapping, said):
    assert said in refused(components_in, xlsx("ID | MTTF | Note\nP1 | 5 | a"), mapping)


def test_one_bad_byte_does_not_spoil_the_other_letters():
    document = read_components(File("a.csv", "ID,MTTF,Note\nKühlöl-Düse ß,5,".encode() + b"\xe9\n"))
    assert list(document.data["components"]) == ["Kühlöl-Düse ß"]
    assert "line 2" in document.warnings[0]


def test_a_last_row_of_totals_is_no_component():
    assert list(components_in(xlsx("ID | FIT\nA | 5\nB | 6\nTotal: | 11"))) == ["A", "B"]


def test_a_skipped_column_of_numbers_gets_a_warning():
    assert 'C1: the column "Qty"' in read_components(xlsx("ID | MTTF | Qty\nP1 | 5 | 4")).warnings[0]


@pytest.mark.parametrize("cell", ["", "n/a"])
def test_a_row_with_no_failure_data_is_refused_at_its_place_in_the_sheet(cell):
    study = File("study.json", b'{"models": {"m": {"type": "cut_sets", "sets": [["A", "B"]]}}}')
    sheet = File("parts.csv", f"ID,Failure rate,MTTR\nA,0.001,8\nB,{cell},8\n".encode())
    assert refused(load, read_study([study], sheet), REGISTRY).startswith('parts.csv!A3: "B" has no data')
