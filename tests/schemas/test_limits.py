"""Files past a limit, and damaged ones, get a message and never a crash."""

import io
import json
import os
import random
import struct
import zipfile
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path

import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from support.sheets import csv, grid, opened, refused, repacked, resaved, xlsx
from support.studies import REGISTRY
from tieset_schemas import InvalidInput
from tieset_schemas.document import Document
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.files.guards import PluginCrash
from tieset_schemas.limits import Limits
from tieset_schemas.loading import File, load, read_components, read_study
from tieset_schemas.study.libraries import Library, checked_entries

FORMAT_1 = Path(__file__).with_name("format-1")
WORKSHEET = "Failure mode | Severity" + "\nLeaks | 5" * 30
ROUNDS = int(os.environ.get("TIESET_FUZZ_ROUNDS", 60))
JUNK = [
    *(
        None,
        True,
        0,
        -1,
        7,
        0.5,
        1e308,
        10**400,
        float("nan"),
        "",
        " ",
        "-",
        "A",
        "T",
        "x" * 2000,
        "1,234",
        "5 h",
        "2%",
    ),
    *("\x00", "\ud800", "1e999", "9" * 400, "²", "٣", '"', "a: b", "=1", "#REF!", "Failure mode", "ID", "fmea", "or"),
    *([], {}, [[]], [None], [1, "A"], {"": None}, {"type": "or"}, {"A": {"B": 1}}),
]


def ods(body, prolog=""):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f'{prolog}<o><table:table table:name="S">{body}</table:table></o>')
    return File("book.ods", buffer.getvalue())


def ods_row(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>a</text:p></table:table-cell>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'


def with_sheet_data(more):
    return repacked(xlsx(WORKSHEET), lambda _, part: part.replace(b"</sheetData>", more + b"</sheetData>"))


@pytest.mark.parametrize(
    ("file", "limits", "said"),
    [
        (csv("a,b\n" * 100), {"file_bytes": 399}, "399 bytes"),
        (with_sheet_data(b" " * 10**6), {"unpacked_bytes": 10**6}, "when unpacked"),
        (xlsx(WORKSHEET), {"rows": 30}, "30 rows"),
        (xlsx(WORKSHEET), {"cells": 61}, "61 cells"),
        (xlsx(WORKSHEET, Other=WORKSHEET), {"cells": 100}, "100 cells"),
        (xlsx([["Failure mode", "S"], *[["x" * 30_000, 1]] * 50]), {"unpacked_bytes": 10**6}, "1,000,000"),
        (with_sheet_data(b"<a/>" * 20_000), {"cells": 1000}, "XML tags"),
        (with_sheet_data(b"<a>" * 200 + b"</a>" * 200), {}, "nested XML"),
        (csv("Item,Failure mode\n" + "x" * 30_000 + ",a\n" + ",b\n" * 50), {"unpacked_bytes": 10**6}, "characters"),
        (csv("a,b\n" * 100), {"rows": 50}, "50 rows"),
        (csv("a," * 20_000), {}, "16,384 columns"),
        (ods(ods_row(10**12, 1)), {}, "500,000 rows"),
        (ods(ods_row(1, 10**12)), {}, "16,384 columns"),
        (ods(ods_row(200, 16_000) * 2), {}, "4,000,000 cells"),
        (ods("&a;", '<!DOCTYPE o [<!ENTITY a "text">]>'), {}, "XML entity"),
        (csv("[" * 101, name="a.json"), {}, "nested more than 100 deep"),
        (csv('{"format": ' + "9" * 5000 + "}", name="a.json"), {}, "thousands of digits"),
    ],
)
def test_a_file_past_a_limit_is_refused_with_the_limit(file, limits, said):
    assert said in refused(read_study, [file], limits=Limits(**limits))


def test_a_file_at_the_limits_is_read():
    file = xlsx(WORKSHEET)
    document = read_study([file], limits=Limits(file_bytes=len(file.content), rows=31, cells=62))
    assert len(document.data["models"]["Sheet1"]["rows"]) == 30


def test_brackets_in_a_long_text_are_not_nesting():
    text = json.dumps({"description": '[\\"{' * 10**6, "models": [[]]})
    assert read_study([csv(text, name="a.json")], limits=Limits(nesting=3)).data["models"] == [[]]
    assert "nested" in refused(read_study, [csv(text, name="a.json")], limits=Limits(nesting=2))


def test_far_cells_and_ranges_cost_nothing():
    far = (
        b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData><mergeCells><mergeCell ref="C2:XFD1048575"/>'
    )
    file = repacked(xlsx(WORKSHEET), lambda _, part: part.replace(b"</sheetData>", far + b"</mergeCells>"))
    assert len(read_study([file]).data["models"]["Sheet1"]["rows"]) == 30


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.xlsx", b"", "empty"),
        ("a.xlsx", xlsx(WORKSHEET).content[:-100], "damaged"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("a.xls", b"<html><body><table>", "save it as xlsx"),
        ("a.xml", b'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook>', "save it as xlsx"),
        ("a.png", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02\x03\x04", "not a kind of file"),
    ],
)
def test_a_file_of_the_wrong_kind_says_so(name, content, said):
    assert said in refused(read_study, [File(name, content)])


def test_odd_styles_prefixes_and_raised_text_do_not_stop_a_workbook():
    heading = '<r><t>λ (10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>-6</t></r><r><t>/h)</t></r>'

    def change(name, part):
        part = part.replace(b"<t>rate</t>", heading.encode()).replace(b"<fill>", b'<fill odd="1"/><fill>')
        part = part.replace(b"http://schemas.openxmlformats.org/spreadsheetml/2006/main", b"urn:another")
        return part.replace(b"<row", b'<x:row xmlns:x="urn:another"').replace(b"</row>", b"</x:row>")

    assert read_components(repacked(xlsx("ID | rate\nA | 2"), change)).data["components"] == {
        "A": {"failure_rate": "2 10^-6/h"}
    }


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_raised_exponent_is_not_read_as_more_digits(kind, tmp_path):
    raised, book = InlineFont(vertAlign="superscript"), Workbook()
    book.active.append(["ID", "MTTF", "Description"])
    book.active.append(["A", CellRichText("10", TextBlock(raised, "5")), None])
    book.active.append(["B", CellRichText("2×10", TextBlock(raised, "4"), " h"), None])
    book.active.append(["C", 105, CellRichText("🔧 3 m", TextBlock(raised, "2"), "4")])
    book.save(content := io.BytesIO())
    (file,) = resaved([File("parts.xlsx", content.getvalue())], kind, tmp_path)
    assert read_components(file).data["components"] == {
        "A": {"mttf": 100_000},
        "B": {"mttf": "20000 h"},
        "C": {"mttf": 105, "description": "🔧 3 m²4"},
    }


def test_a_zero_that_a_library_stored_for_a_formula_is_not_believed():
    file = repacked(xlsx("ID | Probability\nA | =1/8"), lambda _, part: part.replace(b"<v></v>", b"<v>0</v>"))
    assert b"<v>0</v>" in zipfile.ZipFile(io.BytesIO(file.content)).read("xl/worksheets/sheet1.xml")
    assert "no stored value" in refused(lambda: checked_entries(read_components(file)))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    book, folder = File.at(FORMAT_1 / "study.xlsx"), tmp_path_factory.mktemp("samples")
    return {kind: resaved([book, xlsx(WORKSHEET)], kind, folder) for kind in ("xls", "ods")}


@contextmanager
def refusal_allowed():
    """A reader's crash reaches the user as InvalidInput too, but it fails the test."""
    try:
        yield
    except PluginCrash:
        raise
    except InvalidInput:
        return


def attempt(read):
    """Whether the input was accepted. Anything but a refusal fails the test."""
    with refusal_allowed():
        document = read()
        load(document, REGISTRY, find=lambda name, _, entries: Library({e: {"probability": 0} for e in entries}))
        return bool(study_workbook(document.data))
    return False


def damaged(content, draw):
    data = bytearray(content)
    for _ in range(draw.choice([1, 1, 3])):
        at, other = draw.randrange(len(data)), draw.randrange(len(data))
        data[at : at + draw.choice([1, 1, 4])] = draw.choice([draw.randbytes(1), b"", b"9", data[other : other + 4]])
    return bytes(data)


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "ods", "xls"])
def test_damaged_bytes_never_crash_a_reader(kind, request):
    if kind in ("ods", "xls"):
        file = request.getfixturevalue("samples")[kind][1]
    else:
        text = csv('FMEA\nItem,Failure mode,S (1-10),O,D %,λ (FIT)\nPump,"Leaks, drips",5,4,90,2.5\n,Stops,7,1,5,\n')
        file = {"json": File.at(FORMAT_1 / "study.json"), "csv": text, "xlsx": xlsx(WORKSHEET)}[kind]
    draw, outcomes = random.Random(kind), set()
    for _ in range(ROUNDS):
        changed = File(file.name, damaged(file.content, draw))
        if kind in ("xlsx", "ods") and draw.random() < 0.8:
            changed = repacked(file, lambda _, part: damaged(part, draw) if part and draw.random() < 0.2 else part)
        outcomes.add(attempt(lambda: read_study([changed])))  # noqa: B023
    assert outcomes == {True, False}


def test_a_loop_in_an_xls_file_is_refused(samples):
    content = bytearray(samples["xls"][1].content)
    (table,) = struct.unpack_from("<i", content, 60)
    struct.pack_into("<i", content, 512 + 512 * table, 0)
    assert "loop" in refused(read_study, [File("a.xls", bytes(content))])


def slots(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        yield from slots(item) if isinstance(item, dict | list) else ()


def test_any_value_in_any_place_never_crashes_validation():
    draw, given, outcomes = random.Random(1), json.loads((FORMAT_1 / "study.json").read_text("utf-8")), set()
    for _ in range(3 * ROUNDS):
        places = list(slots(data := deepcopy(given)))
        for holder, key in draw.sample(places, draw.choice([1, 1, 4])):
            other, at = draw.choice(places)
            holder[key] = deepcopy(draw.choice([draw.choice(JUNK), other[at]]))
        outcomes.add(attempt(lambda: Document(data)))
    assert outcomes == {True, False}


def test_any_value_in_any_cell_never_crashes_a_reader():

    book = opened((FORMAT_1 / "study.xlsx").read_bytes())
    cells = [f"{sheet.title}!{cell.coordinate}" for sheet in book for row in sheet.iter_rows(max_row=8) for cell in row]
    texts, draw, outcomes = [junk for junk in JUNK if isinstance(junk, str)], random.Random(2), set()
    for _ in range(ROUNDS):
        mapping = {"cells": {cell: draw.choice(texts) for cell in draw.sample(cells, draw.choice([1, 3]))}}
        outcomes.add(attempt(lambda: read_study([File.at(FORMAT_1 / "study.xlsx")], mapping=mapping)))  # noqa: B023
    assert outcomes == {True, False}


def test_any_arrangement_of_headings_never_crashes_a_reader():
    words = (
        'Item|Failure mode|Mode|S|O|D|RPN|Det %|Total|ID|Name|MTBF|λ|Unit|FIT|h|Class|II|Model|5|0|0.5|1-5|#N/A|=A1|"'
    )
    draw, outcomes, choices = random.Random(3), set(), [*grid(words)[0], *[None] * 12]
    for _ in range(2 * ROUNDS):
        rows = [draw.choices(choices, k=draw.randint(1, 9)) for _ in range(draw.randint(1, 7))]
        file = xlsx(rows, draw.sample(["A1:C1", "D1:D2", "A2:A4", "E2:G3"], draw.randint(0, 2)))
        outcomes.add(attempt(lambda: read_study([file])))  # noqa: B023
        with refusal_allowed():
            checked_entries(read_components(file))
    assert outcomes == {True, False}
