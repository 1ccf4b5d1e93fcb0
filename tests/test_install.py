"""The wheel and the example plugin, installed outside the checkout, in a path with a space."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import tieset
from support.installing import install
from support.stack import Stack, clean_environment
from support.studies import chances, close, gate, rows, study, tree
from web.browsing import Visitor

ROOT = Path(__file__).parent.parent
PACKAGES = {"tieset": "engine", "tieset_plugins": "plugins", "tieset_schemas": "schemas"}
PACKAGES |= {"tieset_service": "service", "tieset_workers": "workers", "tieset_server": "server"}


@pytest.fixture(scope="module")
def site(tmp_path_factory, stack):
    """The dependencies stay where they are. The kernels that ``stack`` compiled are copied, to save a minute."""
    target = tmp_path_factory.mktemp("installed") / "site packages"
    install(target, ROOT, ROOT / "example-plugin")
    for folder in ("engine", "plugins"):
        for kernel in (ROOT / folder).rglob("*.nb[ic]"):
            if (copy := target / kernel.relative_to(ROOT / folder)).parent.exists():
                shutil.copy(kernel, copy)
    return target


def test_the_wheel_has_every_file_and_the_plugin_keeps_the_contract(site):
    for package, folder in PACKAGES.items():
        files = [path for path in (ROOT / folder / package).rglob("*.*") if "__pycache__" not in path.parts]
        assert [path for path in files if not (site / path.relative_to(ROOT / folder)).exists()] == []
        assert (site / package / "py.typed").exists()
    script = "import tieset, tieset_example.method as m; tieset.check_method(m.METHOD); print(tieset.__file__)"
    found = subprocess.check_output([sys.executable, "-c", script], env=clean_environment(PYTHONPATH=site), text=True)
    assert Path(found.strip()) == site / "tieset" / "__init__.py" != Path(tieset.__file__)
    assert len((site / "tieset_example" / "method.py").read_text().splitlines()) < 60


def test_the_installed_server_runs_its_examples_and_shows_the_plugin_everywhere(site, tmp_path):
    with Stack(tmp_path, "--examples", workers=1, PYTHONPATH=site) as stack:
        api = stack.api
        examples = api.get("/studies")["items"]
        assert [api.current({"study_id": one["id"]})["status"] for one in examples] == ["succeeded"] * 6
        assert "tornado" in json.dumps(api.get("/methods"))

        run = api.run(study(chances(A=0.1, B=0.5), tree(T=gate("and", "A", "B"))), method="tornado")
        first, second = rows(api.results(run)["analyses"][0], "tornado")
        assert (first["component"], first["if_higher"], second["if_higher"]) == ("A", close(0.15), close(0.1))

        book = openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{run['id']}/export.xlsx")))
        (sheet,) = [sheet for sheet in book if "tornado" in sheet.title.lower()]
        assert "If higher" in [cell for row in sheet.iter_rows(values_only=True) for cell in row]

        visitor = Visitor(stack.url)
        visitor.open("/sign-in").press("Sign in", {"token": api.token})
        assert "If higher" in visitor.open(f"/runs/{run['id']}").text
