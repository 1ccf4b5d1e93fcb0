"""A program that was written against the release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from release.keeping import losses
from support.stack import clean_environment

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def surfaces(release, release_source, tmp_path_factory):
    """What the release offered, and what today's code offers."""
    folders = ("tests/schemas/format-1", "server/tieset_server/examples")
    studies = [path for folder in folders for path in sorted((release_source / folder).glob("*.json"))]
    studies.append(release_source / "tests/schemas/format-1/study.xlsx")
    (sheet := tmp_path_factory.mktemp("library") / "plant.csv").write_text("Component,Probability\nPump type 3,0.1\n")
    command = [sys.executable, Path(__file__).with_name("surface.py"), sheet, *studies]
    old = json.loads(subprocess.check_output(command, env=clean_environment(PYTHONPATH=release)))
    new = json.loads(subprocess.check_output(command, env=clean_environment()))
    assert Path(old["from"]).is_relative_to(release) and not Path(new["from"]).is_relative_to(release)
    return old, new


def test_each_public_name_takes_the_same_arguments(surfaces):
    old, new = (surface["names"] for surface in surfaces)
    assert len(old) > 50
    assert old.keys() - new.keys() == set()
    for name, parameters in old.items():
        for label, was in parameters.items():
            assert was["position"] in (None, new[name][label]["position"]), (name, label)
        required = {label for label, one in new[name].items() if one["required"]}
        assert required <= {label for label, one in parameters.items() if one["required"]}, name


def test_each_command_keeps_its_flags(surfaces):
    old, new = (surface["flags"] for surface in surfaces)
    assert "--mission-time" in old["submit"]
    assert losses(old, new) == []


def test_a_study_keeps_its_attributes_and_their_values(surfaces):
    old, new = (surface["studies"] for surface in surfaces)
    assert len(old) == 8
    # A study may be warned of more than it was.
    assert losses({path: study | {"warnings": {}} for path, study in old.items()}, new) == []


def test_the_released_example_plugin_keeps_the_contract(released_plugin):
    script = "import tieset, tieset_tornado; tieset.check_method(tieset_tornado.METHOD)"
    environment = clean_environment(PYTHONPATH=released_plugin)
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_stored_samples_are_as_released(release_source):
    for name in ("schemas/format-1/study.json", "schemas/format-1/study.xlsx", "server/store-format-1.backup"):
        assert (ROOT / "tests" / name).read_bytes() == (release_source / "tests" / name).read_bytes()


def test_the_comparison_sees_what_is_gone_or_changed():
    found = losses({"a": 1, "b": {"c": [1, 2]}, "d": {}}, {"b": {"c": [1, 3], "new": 0}})
    assert found == ["/a is gone", "/d is gone", "/b/c/1 was 2, and is 3"]
