import json

import openpyxl
import pytest
from click.testing import CliRunner

from support.stack import free_port
from support.studies import close
from support.workloads import bridge, bridge_answer, following
from tieset_server.cli import main
from tieset_server.client import Client, ServerError


@pytest.fixture
def command(api, tmp_path, monkeypatch):
    """A dict among its arguments is saved as a file."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        for data in (argument for argument in arguments if isinstance(argument, dict)):
            (tmp_path / "input.json").write_text(json.dumps(data))
        words = ["input.json" if isinstance(argument, dict) else argument for argument in arguments]
        result = CliRunner().invoke(
            main, words, env={"TIESET_URL": api.url, "TIESET_TOKEN": api.token}, catch_exceptions=False
        )
        assert result.exit_code == code, result.output
        return result

    return run


def test_submit_prints_the_results_and_writes_the_workbook(command):
    said = command("submit", bridge(0.2), "-o", "results.xlsx", "--json")
    assert json.loads(said.stdout)["analyses"][0]["values"]["failure_probability"] == close(bridge_answer(0.2))
    assert "Study " in said.stderr
    assert close(bridge_answer(0.2)) in [
        c for row in openpyxl.load_workbook("results.xlsx")["Summary"].values for c in row
    ]
    assert "0.02152" in command("submit", bridge(0.1), "--method", "cut_set").stdout


@pytest.mark.parametrize("verb", ["run", "submit"])
def test_check_fails_on_a_breach(command, verb):
    command(verb, bridge(targets=[{"at_most": 0.03}]), "--check")
    assert "breached" in command(verb, bridge(targets=[{"at_most": 0.02}]), "--check", code=3).stdout


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ((bridge(2),), 2, "components.A.probability"),
        (("missing.json",), 2, "missing.json"),
        ((bridge(), "-o", "results.pdf"), 2, ".xlsx"),
        ((bridge(), "--revises", "absent"), 2, "no such study"),
        ((bridge(), "--token", "wrong"), 1, "valid token"),
        ((bridge(), "--token", "line\nbreak"), 2, "token"),
        ((bridge(), "--url", f"http://127.0.0.1:{free_port()}"), 1, "is the server running"),
        ((bridge(), "--url", "127.0.0.1:8000"), 2, "http://"),
    ],
    ids=range(8),
)
def test_submit_says_what_went_wrong(command, arguments, code, cause):
    assert cause in command("submit", *arguments, code=code).stderr


def test_a_library_is_loaded_and_the_move_is_explained(api, command, tmp_path):
    (tmp_path / "parts.csv").write_text("Name,Probability\nA,0.1\nB,0.2\n")
    assert "version 1: 2 added" in command("library", "fleet", "parts.csv").stdout
    assert "already has this data" in command("library", "fleet", "parts.csv").stdout
    first = api.run(following("A", "B", name="Cooling", targets=[{"at_most": 0.1}]))
    (tmp_path / "parts.csv").write_text("Name,Probability\nA,0.3\nB,0.5\n")
    preview = command("library", "fleet", "parts.csv", "--dry-run").stdout
    assert all(text in preview for text in ("Nothing was stored", "Cooling", "Target breached", "0.02", "0.15"))
    assert "version 2" in command("library", "fleet", "parts.csv", "--comment", "Field data").stdout
    assert api.get("/libraries/fleet")["comment"] == "Field data"
    second = api.current(first)
    moved = command("compare", second["id"]).stdout
    assert moved == command("compare", first["id"], second["id"]).stdout
    assert all(text in moved for text in ("probability 0.3", "Interaction", "0.06"))
    history = command("history", first["study_id"]).stdout
    assert history.index(" 0.15") < history.index(" 0.02")


def test_the_client_does_the_whole_job(api, tmp_path):
    client, stages = Client(api.url, api.token), []
    assert client.put_library("fleet", {"components": {"A": {"probability": 0.1}}})["version"] == 1
    run = client.submit(following("A"))
    assert client.wait(run, progress=stages.append)["status"] == "succeeded"
    (tmp_path / "b.json").write_text(json.dumps(bridge()))
    revised = client.submit(tmp_path / "b.json", revises=run["study_id"], method="cut_set")
    assert client.results(revised)["analyses"][0]["values"]["cut_set_count"] == 4
    assert client.export(revised).startswith(b"PK")
    assert client.get(f"/studies/{run['study_id']}")["revision"] == 2
    with pytest.raises(ServerError) as caught:
        client.submit(bridge(2))
    assert (caught.value.status, caught.value.faults[0]["place"]) == (422, "components.A.probability")


def test_the_client_cancels(bare):
    client = Client(bare.api.url, bare.api.token)
    assert client.wait(client.cancel(client.submit(bridge())))["status"] == "cancelled"
