"""The commands and snippets in the docs run, and print what the docs say. Their links lead somewhere."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import tieset
import tieset_schemas
from support.stack import Stack, clean_environment
from support.studies import REGISTRY
from support.tools import need
from support.workloads import bridge
from tieset_schemas.export.study_sheets import study_workbook

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def run(command, api, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = clean_environment(url=api.url, token=api.token, PATH=path, COLUMNS=160, NO_PROXY="127.0.0.1")
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_shell(text, api, folder):
    """A command that names STUDY or RUN gets the latest one, once that is up to date."""
    output = ""
    for part in re.split(r"^(?=tieset .*\b(?:STUDY|RUN)\b)", text, flags=re.M):
        if re.search(r"\b(STUDY|RUN)\b", part):
            study = api.get("/studies")["items"][0]["id"]
            part = part.replace("STUDY", study).replace("RUN", api.current({"study_id": study})["id"])
        output += run(["bash", "-ec", part], api, folder)
    return output


@pytest.mark.parametrize(
    ("page", "at_the_end"),
    [("docs/tutorial.md", "Interaction"), ("docs/re-evaluation.md", "Interaction"), ("docs/open-psa.md", "exact")],
)
def test_the_commands_print_what_the_page_shows(page, at_the_end, api, tmp_path):
    for language, text in blocks(page):
        if language == "sh":
            output = run_shell(text, api, tmp_path)
        else:
            assert {tuple(line.split()) for line in text.splitlines()} <= {
                tuple(s.split()) for s in output.splitlines()
            }
    assert at_the_end in output


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/plugins/{kind}.md" for kind in ("laws", "models", "methods", "toolkit", "formats"))]
)
def test_the_python_that_checks_itself_runs(page):
    (snippet,) = [text for language, text in blocks(page) if language == "python"]
    exec(snippet, {})


def test_the_clients_example_runs(api, tmp_path):
    (snippet,) = [text for language, text in blocks("docs/api.md") if language == "python"]
    (tmp_path / "study.json").write_text(json.dumps(bridge()))
    (tmp_path / "components.xlsx").write_text("Component,Probability\nA,0.1\n")
    snippet = f"token = {api.token!r}\n" + snippet.replace("http://127.0.0.1:8000", api.url)
    assert "0.0215" in run([sys.executable, "-c", snippet], api, tmp_path)
    assert (tmp_path / "results.xlsx").read_bytes().startswith(b"PK")


def test_the_requests_with_curl_run(api, tmp_path):
    need("curl")
    (snippet,) = [text for language, text in blocks("docs/api.md") if language == "sh"]
    (tmp_path / "tieset-data").mkdir()
    (tmp_path / "tieset-data" / "admin-token").write_text(api.token)
    (tmp_path / "study.xlsx").write_bytes(study_workbook({"name": "Bridge", **bridge()}))
    assert "0.0215" in run(["bash", "-ec", snippet.replace("http://127.0.0.1:8000", api.url)], api, tmp_path)
    assert (tmp_path / "results.xlsx").read_bytes().startswith(b"PK")


def test_the_operators_commands_run(tmp_path):
    """The others need root, or another machine's Redis."""
    serve, backup, rerun = [text for _, text in blocks("docs/operations.md") if text.startswith("tieset ")]
    assert serve.split() == ["tieset", "serve", "--data", "/var/lib/tieset", "--port", "8000"]  # As Stack starts it.
    with Stack(tmp_path) as stack:
        kept = stack.api.run(bridge())
        save, restore = backup.replace("/var/lib/tieset", shlex.quote(str(stack.data))).splitlines()
        run(["bash", "-ec", save], stack.api, tmp_path)
        stack.api.run(bridge())
        run(["bash", "-ec", restore], stack.api, tmp_path)
        assert stack.api.get("/runs")["items"] == [kept]
        assert "No study's latest result is marked" in run(["bash", "-ec", rerun], stack.api, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_method_and_public_name_is_described():
    methods, names = (
        set(re.findall(r"`(\w+)`", (ROOT / "docs" / page).read_text())) for page in ("methods.md", "plugins.md")
    )
    assert set(REGISTRY.names()) <= methods
    assert {*tieset.__all__, *tieset_schemas.__all__} <= names
