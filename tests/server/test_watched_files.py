import io

import openpyxl
import pytest

from support.bare import bare_server
from support.stack import eventually
from support.studies import close
from support.workloads import following
from tieset_service.watching import RETRY_SECONDS, STILL_SECONDS, check_watched_files

GOOD = "Name,Probability\nA,2.5e-05\nB,0.2\n"


def workbook(chance):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Name", "Probability"])
    book.active.append(["A", chance])
    book.save(content)
    return content.getvalue()


def test_saving_the_sheet_brings_its_studies_up_to_date(stack, api):
    (folder := stack.folder / "watched" / api.get("/me")["team"]).mkdir()
    (folder / "parts.xlsx").write_bytes(workbook(0.1))
    api.call("PUT", "/libraries/fleet/file", json={"path": "parts.xlsx"})
    run = api.run(following("A"))
    (folder / "~$parts.xlsx").write_bytes(b"Excel's lock")
    (folder / "parts.xlsx").write_bytes(workbook(0.4))
    eventually(lambda: api.get("/libraries/fleet")["version"] == 2)
    assert api.current(run)["headline"]["value"] == close(0.4)
    assert api.get("/audit")["items"][0]["user"] == "the file parts.xlsx"
    assert api.get("/feed")["items"] == []


@pytest.fixture
def watched(tmp_path):
    (tmp_path / "share").mkdir()
    with bare_server(tmp_path / "bare", watch_folder=str(tmp_path / "share")) as bare:
        bare.file = tmp_path / "share" / "parts.csv"
        bare.file.write_text(GOOD)
        bare.api.call("PUT", "/libraries/fleet/file", json={"path": "parts.csv"})
        yield bare


def look(bare, seconds=STILL_SECONDS):
    for step in (0, seconds):
        bare.now += step
        check_watched_files(bare.store, bare.settings)
    return bare.api.get("/libraries/fleet")


def test_a_file_is_not_read_while_it_changes(watched):
    for text in ("Name,Probability\nA,0.3\n", "Name,Probability\nA,0.3\nB,0.4\n"):
        watched.file.write_text(text)
        assert look(watched, STILL_SECONDS * 0.75)["version"] == 1
    assert [look(watched)[key] for key in ("version", "size")] == [2, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"Name,Probability\nA,often\n", "B2"),
        (b"Name,Probability\nB,0.2\nA,0.", "half written"),
        (workbook(0.3)[:-200], "parts.csv"),
        (b"", "empty"),
        (None, "no file"),
    ],
    ids=["invalid", "cut short", "half a workbook", "empty", "gone"],
)
def test_a_bad_file_leaves_the_last_good_version_and_is_reported_once(watched, content, cause):
    watched.file.unlink() if content is None else watched.file.write_bytes(content)
    look(watched)
    library = look(watched, RETRY_SECONDS)
    assert library["version"] == 1
    assert cause in library["file"]["error"]
    assert [event["kind"] for event in watched.api.get("/feed")["items"]] == ["watched file refused"]
    watched.file.write_text(GOOD.replace("0.2", "0.3"))
    library = look(watched)
    assert (library["version"], library["file"]["error"]) == (2, None)


def test_a_file_that_drops_an_entry_in_use_is_loaded_once_the_entry_is_free(watched):
    run = watched.api.call("POST", "/studies", json=following("B", name="Cooling"))
    watched.file.write_text("Name,Probability\nA,0.1\n")
    assert "Cooling" in look(watched)["file"]["error"]
    watched.api.call("DELETE", f"/studies/{run['study_id']}")
    assert look(watched, RETRY_SECONDS)["version"] == 2


def test_only_a_sheet_inside_the_teams_folder_can_be_bound(watched, tmp_path):
    (outside := tmp_path / "outside.csv").write_text(GOOD.replace("0.2", "0.9"))
    (tmp_path / "share" / "link.csv").symlink_to(outside)
    (tmp_path / "share" / "~$parts.csv").write_text(GOOD)
    for path in ("../outside.csv", str(outside), "link.csv", "~$parts.csv", "."):
        watched.api.refused(422, "PUT", "/libraries/other/file", json={"path": path})
    for path in ("parts.csv", "../parts.csv"):
        watched.api.new_team().refused(422, "PUT", "/libraries/other/file", json={"path": path})
    watched.file.unlink()
    watched.file.symlink_to(outside)
    assert look(watched)["version"] == 1


def test_a_bound_library_takes_no_other_edits(watched):
    assert "parts.csv" in watched.api.refused(409, "DELETE", "/libraries/fleet/entries/A")["detail"]
    watched.api.call("DELETE", "/libraries/fleet/file")
    assert watched.api.put_chances(A=0.5)["version"] == 2
    watched.file.write_text(GOOD + "C,0.1\n")
    assert look(watched)["version"] == 2
