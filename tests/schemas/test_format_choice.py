"""Each file finds its format, whatever other formats are installed, and every format is held to the limits."""

import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest

from support.formats import CUTS, FILE, STUDY, TEXT, with_added
from support.sheets import csv, refused, xlsx
from tieset_schemas import Document, File, Format, InvalidInput, ReadRequest
from tieset_schemas.limits import Limits
from tieset_schemas.loading import read_components, read_study

WORKSHEET = "Item,Failure mode,Severity\nPump,Leaks,5\n"
OPEN_PSA = (
    '<opsa-mef><define-fault-tree name="F"><define-gate name="T"><basic-event name="A"/></define-gate>'
    '<define-basic-event name="A"><float value="0.1"/></define-basic-event></define-fault-tree></opsa-mef>'
)
BUILT_IN_FILES = [
    *(csv(json.dumps(STUDY), name=name) for name in ("study.json", "study", "study.bak")),
    *(csv(WORKSHEET, name=name) for name in ("modes.csv", "modes.txt", "modes", "modes.dat")),
    *(csv(OPEN_PSA, name=name) for name in ("model.xml", "model.opsa")),
    *(File(name, xlsx(WORKSHEET.replace(",", "|")).content) for name in ("book.xlsx", "book", "book.zip")),
    csv(json.dumps(STUDY), "utf-16", "study.json"),
]


def crash(*_):
    raise KeyError("lambda")


def zipped(name, **members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for member, text in members.items():
            archive.writestr(member, text)
    return File(name, buffer.getvalue())


def giving(data, **changes):
    """The example format, with a reader that gives this data."""
    return replace(CUTS, read=lambda request: Document(data), **changes)


def message(files, formats, **options):
    with pytest.raises(InvalidInput) as caught:
        read_study(files, formats=formats, **options)
    return str(caught.value)


@pytest.mark.parametrize("file", BUILT_IN_FILES, ids=lambda file: file.name)
@pytest.mark.parametrize(
    "formats",
    [
        with_added(replace(CUTS, recognises=lambda file: True, suffixes=(".json", ".xml", ".txt", ".xlsx", ".zip"))),
        with_added(replace(CUTS, recognises=crash)),
        with_added(cuts=crash),
        with_added(*(replace(CUTS, name=name) for name in ("json", "sheets", "open_psa"))),
    ],
    ids=["greedy", "crashing", "broken", "with a built-in name"],
)
def test_a_strangers_format_cannot_take_or_break_a_built_in_file(file, formats):
    assert read_study([file], formats=formats) == read_study([file])


def test_a_damaged_built_in_file_keeps_its_own_message():
    greedy = with_added(replace(CUTS, recognises=lambda file: True))
    assert "not valid JSON" in message([csv(json.dumps(STUDY)[:-3], name="a.json")], greedy)
    assert "damaged" in message([File("a.xlsx", xlsx("a").content[:-100])], greedy)


def test_a_file_is_known_by_its_content_and_else_by_its_ending():
    assert "No flow" in read_study([File("notes.txt", FILE.content)], formats=with_added(CUTS)).data["models"]
    assert "a.CUTS, line 1: the file must start" in message([File("a.CUTS", b"A = 1")], with_added(CUTS))


def test_two_formats_that_claim_a_file_are_both_named():
    formats = with_added(CUTS, giving({}, name="rival", suffixes=(".rival",)))
    said = message([File("pumps.txt", FILE.content)], formats)
    assert 'pumps.txt: the formats "cuts" and "rival" each claim this file' in said
    assert "cuts has .cuts; rival has .rival" in said
    document = read_study([FILE], formats=formats)
    assert "No flow" in document.data["models"]
    assert "It was read as cuts, because of its ending" in document.warnings[0]
    assert "each claim this file" in message([FILE], with_added(CUTS, replace(CUTS, name="twin")))


def test_two_formats_that_write_one_ending_are_both_named():
    formats = with_added(CUTS, replace(CUTS, name="twin"), replace(CUTS, name="thief", suffixes=(".xml",)))
    assert '"cuts" and "twin" each write .cuts files' in refused(formats.for_suffix, ".cuts", "out.cuts")
    assert formats.for_suffix(".xml", "out.xml").name == "open_psa"
    assert "thief" not in [format.name for format in formats.writable()]


def test_a_special_kind_of_json_or_zip_gets_its_own_format():
    def read(request):
        (file,) = request.files
        members = request.unzip(file) if file.content.startswith(b"PK") else [file]
        return Document([request.json(member).data["solver"] for member in members])

    def recognises(file):
        return b'"solver"' in file.content or b"_input" in file.content

    formats = with_added(Format("solver", "solver input", "solver input", (".jsinp", ".zip"), recognises, read))
    text = '{"solver": {"models": {}}}'
    for file in (
        csv(text, name="a.JSInp"),
        csv(text, name="a.json"),
        csv(text, name="a"),
        zipped("a.zip", a_input=text),
    ):
        assert read_study([file], formats=formats).data == [{"models": {}}]
    assert "workbook" in message([zipped("other.zip", notes="text")], formats)


def test_a_crash_names_the_plugin():
    said = message([FILE], with_added(replace(CUTS, read=crash)))
    assert said == "pumps.cuts: the plugin for the format cuts failed to read the file: KeyError: \"'lambda'\""
    assert "did not return a Document" in message([FILE], with_added(replace(CUTS, read=lambda request: STUDY)))
    assert "cuts failed" in message([FILE], with_added(replace(CUTS, read=lambda request: sys.exit())))
    assert "not plain data" in message([FILE], with_added(giving({"name": b"x"})))
    with pytest.raises(InvalidInput, match="the plugin for the format cuts failed"):
        read_components(FILE, formats=with_added(replace(CUTS, read_components=lambda request: Document({}))))


def test_a_file_that_nothing_reads_is_told_of_the_plugins_that_could_not_be_asked():
    assert "the plugin for the format cuts is broken" in message([FILE], with_added(cuts=crash))
    assert "cuts failed to look" in message([csv(TEXT, name="a.txt")], with_added(replace(CUTS, recognises=crash)))


def test_only_a_format_that_says_so_takes_several_files_or_component_data():
    assert "only an Open-PSA model may be in several" in message([FILE, FILE], with_added(CUTS))
    several = with_added(replace(CUTS, several_files=True, read=lambda request: Document(len(request.files))))
    assert read_study([FILE, FILE], formats=several).data == 2
    assert "give one file" in message([FILE, csv(OPEN_PSA, name="a.xml")], several)
    assert "an Open-PSA model, which cannot supply" in refused(read_components, csv(OPEN_PSA, name="a.xml"))


def test_the_limits_hold_for_a_strangers_format():
    never = with_added(replace(CUTS, recognises=crash, read=crash))
    assert "limit of 10 bytes" in message([FILE], never, limits=Limits(file_bytes=10))
    bomb = zipped("a.cuts", part=" " * 10**6)
    assert "999,999 bytes when unpacked" in message([bomb], never, limits=Limits(unpacked_bytes=999_999))
    assert "when unpacked" in refused(ReadRequest([], Limits(unpacked_bytes=10)).unzip, bomb)
    assert "damaged" in refused(ReadRequest([]).unzip, File("a.zip", bomb.content[:-30]))
    assert "limit of 200 values" in message([FILE], with_added(giving([0] * 200)), limits=Limits(cells=100))
    endless = []
    endless.append(endless)
    assert "100 levels" in message([FILE], with_added(giving(endless)))


@pytest.mark.parametrize(
    ("name", "text", "loaded"),
    [("a.json", json.dumps(STUDY), []), ("a.xml", OPEN_PSA, ["lxml"]), ("a.other", TEXT, [])],
)
def test_choosing_a_format_imports_no_library_that_the_file_does_not_need(name, text, loaded):
    script = f"""
import sys
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.loading import DEFAULT_LIMITS, File, read_study
file = File({name!r}, {text.encode()!r})
if installed_formats().for_file(file, DEFAULT_LIMITS).format.name != "sheets":
    read_study([file])
print(sorted(sys.modules.keys() & {{"openpyxl", "lxml", "xlrd", "chardet"}}))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(loaded)
