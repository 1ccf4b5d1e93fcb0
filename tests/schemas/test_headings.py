"""Headings and notations of the trades: each is read rightly, or refused with its cause."""

import pytest

from support.sheets import components_in, csv, refused, run, xlsx
from tieset_schemas.loading import read_components


def worksheet(file, **options):
    results = run(file, **options)
    return results["analyses"][0]["tables"]["worksheet"]["rows"], " ".join(results["warnings"])


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        ("Failure mode|Severity|Occurrence|Ease of discovery|RPN", '"Ease of discovery" was read as detection'),
        ("Fehlerart|B|A|E|RPZ", '"A" was read as occurrence'),
        ("Mode de défaillance|G|F|D|Criticité", '"G" was read as severity'),
        ("Description|Severity|Occurrence|Detection|RPN", '"Description" was read as failure_mode'),
        ("潜在失效模式|严重度|频度|探测度|RPN", ""),
    ],
)
def test_ratings_under_unusual_headings_are_scored(header, warned):
    rows, warnings = worksheet(xlsx(f"{header}\nLeak|8|4|3|96\nJam|(6) high|2|7|84"))
    found = [tuple(row[name] for name in ("failure_mode", "severity", "occurrence", "detection")) for row in rows]
    assert found == [("Leak", 8, 4, 3), ("Jam", 6, 2, 7)]
    assert warned in warnings


@pytest.mark.parametrize(
    "sheet",
    [
        "Failure mode|S|O|Crew|RPN\nLeak|8|4|3|96\nJam|6|2|7|85",
        "Failure mode|S|O|Quantity|RPN\nLeak|8|4|1|32\nJam|6|2|1|12",
        "Failure mode|S|O|Crew|Shift|RPN\nLeak|8|4|3|3|96\nJam|6|2|7|7|84",
        "Failure mode|S|O|Risk level (+D)\nLeak|8|4|3\nJam|6|2|7",
        "Failure mode|S|O|Action|PS\nLeak|8|4|Seal it|3\nJam|6|2|Oil it|7",
    ],
)
def test_a_column_of_numbers_is_no_rating_without_evidence(sheet):
    rows, _ = worksheet(xlsx(sheet))
    assert [(row["rpn"], row.get("rpn_after")) for row in rows] == [(32, None), (12, None)]


def test_an_fmeca_keeps_its_factors_apart_from_what_is_worked_out_of_them():
    header = "Hardware component|Effect on system|Failure mode|Failure rate (FPMH)|Failure distribution (%)|Loss beta"
    sheet = f"{header}|Mode failure rate (FPMH)|Operating time (h)\nRelay|none|Open|10|30|0.5|3|200"
    (row,), _ = worksheet(xlsx(sheet))
    assert (row["item"], row["effect"]) == ("Relay", "none")
    assert row["mode_criticality"] == pytest.approx(0.5 * 0.3 * 10e-6 * 200)


def test_an_unquoted_comma_is_refused_only_where_it_moves_the_ratings():
    assert "data.csv!F2" in refused(run, csv("Failure mode,Cause,S,O,D\nLeak,Wear, rust,8,4,3\nJam,Dirt,6,2,7"))
    assert worksheet(csv("Failure mode,S,O,D,Cause\nLeak,8,4,3,Wear, rust"))[0][0]["rpn"] == 96


@pytest.mark.parametrize(
    ("sheet", "data", "warned"),
    [
        ("Equipment type|MTTF Hr\nA|450", {"mttf": 450}, "read as id"),
        ("Plant list\nGEN UID|Bus|MTTF Hr\nA|N1|450", {"mttf": 450}, "read as id"),
        ("Tag|λDU (FIT)\nA|100", {"failure_rate": 1e-7}, "read as failure_rate"),
        ("Tag|MTTFd (years)\nA|10", {"mttf": 87600}, "read as mttf"),
        ("Tag|λ (f/yr)|r (hr)\nA|0.876|20", {"failure_rate": 1e-4, "mttr": 20}, "read as mttr"),
        ("Tag|AFR (%)\nA|8.76", {"failure_rate": 1e-5}, ""),
        ("Tag|λ (per hour)\nA|10⁻⁸", {"failure_rate": 1e-8}, ""),
        ("Tag|Failure rate (per 10⁶ FH)\nA|8", {"failure_rate": 8e-6}, ""),
        ("Tag|MTBF\nA|1.2M hours", {"mttf": 1.2e6}, ""),
    ],
)
def test_component_data_in_a_trades_own_notation(sheet, data, warned):
    assert components_in(xlsx(sheet)) == {"A": pytest.approx(data, rel=1e-12, abs=0)}
    assert warned in " ".join(read_components(xlsx(sheet), None).warnings)


def test_beta_is_a_shape_only_beside_a_scale():
    assert components_in(xlsx("Tag|β|η (h)\nA|1.5|900")) == {"A": {"weibull": {"shape": 1.5, "scale": 900}}}
    assert components_in(xlsx("Tag|β|MTTF (h)\nA|0.1|900")) == {"A": {"mttf": 900}}


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        ("Tag|MTTF_d\nA|150", '"subscript d" is not'),
        ("Tag|λp (FIT)|λDU (FIT)\nA|12|11", "could both be the failure rate"),
        ("MTTF (h)|Site\n150|North", "no component data was found"),
    ],
)
def test_a_notation_with_two_meanings_is_refused(sheet, said):
    assert said in refused(components_in, xlsx(sheet))


@pytest.mark.parametrize(
    "file",
    [
        xlsx("Failure mode|Severity||O|D\nLeak||8|4|3", merge=["B1:C1"]),
        csv("Failure mode,Severity,,Occurrence,,D\nLeak,High,8,Low,4,3"),
    ],
)
def test_a_heading_over_two_columns_finds_its_numbers(file):
    assert worksheet(file)[0][0]["rpn"] == 96


def test_before_and_after_under_each_rating_survive_a_text_file():
    (row,), _ = worksheet(csv("Failure mode,S,,O,,D,\n,Before,After,Before,After,Before,After\nLeak,8,8,4,2,3,1"))
    assert (row["rpn"], row["rpn_after"]) == (96, 16)


def test_a_second_kind_of_severity_is_not_passed_over_in_silence():
    _, warnings = worksheet(xlsx("Failure mode|Safety severity|Cost severity|O|D\nLeak|3|8|2|3"))
    assert '"Cost severity" could also be the severity' in warnings


def test_a_blank_rating_is_as_above_only_where_the_typed_rpn_shows_it():
    rows, _ = worksheet(xlsx("Failure mode|S|O|D|RPN\nLeak|8|4|3|96\nDrip||2|2|32\nSeep|||5|80\nJam||3|3|45"))
    assert [row["rpn"] for row in rows] == [96, 32, 80, None]
