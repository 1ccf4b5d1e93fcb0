"""The launcher, the commands for the host, and the limits on uploads."""

import io
import json
import re
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import psutil
import pytest

from support.stack import TOKEN, Api, Stack, clean_environment, eventually, free_port, tieset
from support.studies import close
from support.workloads import bridge, bridge_answer, following
from tieset_server.client import Client, ServerError
from tieset_server.examples import EXAMPLES
from tieset_service.store.database import STORE_FORMAT

LIMITS = {"upload_mb": 1, "unpacked_mb": 1, "most_rows": 50, "most_nesting": 20}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Started as ``make run`` does, with no token given, on a backup that the first version of the store made."""
    stack = Stack(tmp_path_factory.mktemp("serve"), "--examples", admin_token="", **LIMITS)
    restored = tieset("restore", Path(__file__).with_name("store-format-1.backup"), "--data", stack.data)
    assert restored.returncode == 0, restored.stderr
    with stack:
        stack.api = Api(stack.url, (stack.data / "admin-token").read_text().strip())
        yield stack
        family = psutil.Process(stack.process.pid).children(recursive=True)
    assert stack.process.returncode == 0
    assert psutil.wait_procs(family, 10)[1] == [] or all(p.status() == "zombie" for p in family if p.is_running())


def test_it_runs_the_examples_and_keeps_its_token_private(server):
    for name in EXAMPLES:
        assert re.search(rf"{name} +\w.*: \d", server.output)
    assert "submit study.xlsx -o results.xlsx" in server.output
    assert server.api.token not in server.output + server.log
    assert (server.data / "admin-token").stat().st_mode & 0o077 == 0


def test_it_listens_on_loopback_only(server):
    launcher = psutil.Process(server.process.pid)
    links = [link for process in (launcher, *launcher.children(True)) for link in process.net_connections()]
    assert {link.laddr.ip for link in links if link.status == "LISTEN"} == {"127.0.0.1"}


def test_a_store_of_format_1_opens_whole(server):
    """Never make the file again: it stands for the data that users already have."""
    api = Api(server.url, "the-token-in-format-1")
    assert api.get("/me") == {"team": "plant", "user": "ann", "role": "admin"}
    studies = {study["name"]: study for study in api.get("/studies")["items"]}
    assert api.results(studies["Still queued"]["last_run"])["analyses"][0]["values"]["failure_probability"] == close(
        bridge_answer(0.1)
    )
    cooling = studies["Cooling"]
    assert (cooling["state"], cooling["revision"], cooling["triggers"]["cron"]) == ("current", 2, "0 6 1 1 *")
    latest, _, first = api.runs_of(cooling["latest_run"])
    assert (latest["headline"]["value"], first["pinned"]) == (close(0.15), True)
    assert [one["effect"] for one in api.get(f"/runs/{latest['id']}/comparison")["causes"][:3]] == close(
        [0.04, 0.03, 0.06]
    )
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{latest['id']}/export.xlsx")))
    assert close(0.15) in [cell for row in book["Summary"].values for cell in row]
    assert api.ended(api.call("POST", f"/runs/{first['id']}/reproduce"))["headline"] == first["headline"]
    assert [version["changed"] for version in api.get("/libraries/fleet/versions")["items"]] == [["A", "B"], []]
    assert [event["kind"] for event in api.get("/feed")["items"]] == ["target breached"]
    assert api.get("/audit")["items"][-1]["action"] == "change a library"
    assert api.get("/libraries/parts")["file"]["path"] == "parts.csv"
    api.put_chances(A=0.1, B=0.1)
    assert api.current(latest)["targets"][0]["status"] == "met"
    assert api.get("/feed")["items"][0]["kind"] == "target met"


def test_an_operator_makes_a_token_and_a_backup_and_restores_it_on_the_live_server(server, tmp_path):
    api = Api(server.url, tieset("token", "--data", server.data, "--team", "new").stdout.strip())
    api.put_chances(A=0.1)
    kept = api.run(following("A"))
    assert tieset("backup", tmp_path / "copy", "--data", server.data).returncode == 0
    assert (tmp_path / "copy").stat().st_mode & 0o077 == 0
    api.run(bridge())
    assert "--replace" in tieset("restore", tmp_path / "copy", "--data", server.data).stderr
    assert tieset("restore", tmp_path / "copy", "--data", server.data, "--replace").returncode == 0
    assert api.get("/runs")["items"] == [kept]
    api.put_chances(A=0.2)
    assert api.current(kept)["headline"]["value"] == close(0.2)


def test_submit_finds_the_token_of_a_server_on_this_machine(server):
    done = tieset("submit", EXAMPLES["Substation supply"], "--url", server.url, "--data", server.data, "--json")
    assert json.loads(done.stdout)["name"] == "Substation supply"


def test_a_second_server_is_refused_the_folder_and_the_port(server, tmp_path):
    assert "another Tieset is using" in tieset("serve", "--data", server.data, "--port", 0).stderr
    assert "another --port" in tieset("serve", "--data", tmp_path, "--port", server.url.rpartition(":")[2]).stderr


def test_a_store_from_a_newer_version_is_refused(bare, tmp_path):
    bare.store.redis.set(bare.store.key("format"), STORE_FORMAT + 1)
    done = tieset("serve", "--data", tmp_path, "--port", 0, redis_url=bare.redis_url)
    assert (done.returncode, done.stderr.strip().endswith("upgrade it")) == (1, True)


def test_a_redis_that_does_not_persist_gets_a_loud_warning_and_a_proxy_is_believed(bare):
    bare.store.redis.config_set("appendonly", "no")
    port, settings = free_port(), {"redis_url": bare.redis_url, "trusted_proxy": "127.0.0.1"}
    command, api = (
        [sys.executable, "-m", "tieset_server", "api", "--port", str(port)],
        Api(f"http://127.0.0.1:{port}", TOKEN),
    )
    with subprocess.Popen(command, env=clean_environment(**settings), stderr=subprocess.PIPE) as process:
        try:
            warning = json.loads(process.stderr.readline())
            eventually(lambda: psutil.Process(process.pid).net_connections("tcp"))
            api.call("POST", "/studies", json=bridge(), headers={"X-Forwarded-For": "192.0.2.7"})
        finally:
            process.terminate()
    assert (warning["level"], warning["message"][:16]) == ("critical", "WORK CAN BE LOST")
    assert bare.api.get("/audit")["items"][0]["address"] == "192.0.2.7"
    assert process.returncode == 0


def swollen_workbook():
    openpyxl.Workbook().save(content := io.BytesIO())
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "<sst>" + " " * 2**21 + "</sst>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "status", "cause"),
    [
        ("large.json", b" " * (2**20 + 1), 422, "limit of 1,048,576 bytes"),
        ("larger.json", b" " * 3 * 2**20, 413, "1,048,576 bytes"),
        ("largest.json", b" " * 30 * 2**20, 413, "too large"),
        ("swollen.xlsx", swollen_workbook(), 422, "1,048,576"),
        ("long.csv", b"Item,Failure mode,Severity\n" + b"a,b,1\n" * 60, 422, "50 rows"),
        ("deep.json", b"[" * 21 + b"]" * 21, 422, "20 deep"),
        ("entity.xml", b'<!DOCTYPE a [<!ENTITY b "c">]><opsa-mef>&b;</opsa-mef>', 422, "(?i)entit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_an_upload_past_a_limit_is_refused_with_the_limit(server, tmp_path, name, content, status, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ServerError, match=cause) as caught:
        Client(server.url, server.api.token).submit(tmp_path / name)
    assert caught.value.status == status


def test_a_body_past_the_limit_is_refused_unread(server):
    assert "1,048,576" in server.api.refused(413, "POST", "/studies", data=b" " * (2**20 + 1))["detail"]


def test_a_huge_upload_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), timeout=30) as link:
        link.sendall(b"POST /api/v1/studies HTTP/1.1\r\nHost: test\r\nContent-Length: 10000000000\r\n\r\n")
        assert b" 413 " in link.recv(100)
