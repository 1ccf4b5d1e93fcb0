"""The stored form of a validated study comes back the same, is never stale, and runs nothing that it names."""

import json
import os
import shutil
import subprocess
import sys
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import tieset_schemas
from crossings.generator import case_of
from support.stack import Stack, clean_environment, eventually
from support.strangers import ENTRY_POINTS, LAW, write_package
from support.studies import REGISTRY, chances, close, gate, study, tree
from support.troublemakers import installed
from tieset_schemas import InvalidInput
from tieset_schemas.document import Document
from tieset_schemas.loading import load
from tieset_schemas.study.build import rebuild_study
from tieset_server.examples import EXAMPLES
from tieset_service import checked_form
from tieset_service.checked_form import CheckedStudy, UnusableForm
from tieset_service.jobs import job_to_start
from tieset_service.records.jobs import CheckedJob, DocumentJob
from tieset_service.triggers import queue_due
from web.browsing import Visitor, run_of
from web.samples import cooling

SMALL = study(chances(A=0.1), tree(T=gate("or", "A")))


def checked(data):
    return CheckedStudy(load(Document(data), REGISTRY).study, {"fleet": 3}, [{"place": "A1"}], ["a doubt"])


def altered(change):
    form = json.loads(zlib.decompress(checked_form.dump(checked(SMALL))))
    change(form)
    return zlib.compress(json.dumps(form).encode())


def test_it_holds_the_very_study_that_validating_again_would_give():
    documents = [json.loads(path.read_text()) for path in EXAMPLES.values()]
    documents.append(json.loads((Path(__file__).parents[1] / "schemas/format-1/study.json").read_text()))
    documents += [case_of(seed).document for seed in range(100)]
    compared = 0
    for data in documents:
        try:
            given = checked(data)
        except InvalidInput:  # No method takes some of the generated studies.
            continue
        back = checked_form.load(checked_form.dump(given))
        assert repr(back) == repr(given)  # Unlike ==, this tells 1 from 1.0, and sees the order of a dict.
        assert repr(back.study) == repr(rebuild_study(data, given.study.analyses, given.study.warnings))
        compared += 1
    assert compared > 70


def test_odd_text_and_numbers_come_back_whole():
    given = checked(SMALL)
    odd = ("\ud800\0", "dict", 5e-324, -0.0, float("inf"), 10**30, True, None, (), ["tuple"], {1: {(2,): 3}})
    given = replace(given, study=replace(given.study, warnings=odd))
    assert repr(checked_form.load(checked_form.dump(given))) == repr(given)


@dataclass(frozen=True)
class NotOfAPlugin:
    value: int


@pytest.mark.parametrize("value", [len, NotOfAPlugin(1), b"bytes", Path()])
def test_a_study_that_would_not_come_back_the_same_has_no_form(value):
    given = checked(SMALL)
    assert checked_form.dump(replace(given, study=replace(given.study, warnings=(value,)))) is None


@pytest.mark.parametrize(
    "named",
    [
        ["builtins", "print", []],
        ["not_imported", "Anything", []],
        ["tieset.model.study", "np.ndarray", []],
        ["tieset_service.records.jobs", "CheckedJob", ["form", "source"]],
    ],
)
def test_it_can_name_only_the_records_of_the_engine_and_its_plugins(named):
    with pytest.raises(UnusableForm, match="not a frozen dataclass of Tieset or of an installed plugin"):
        checked_form.load(altered(lambda form: form["classes"].append(named)))


def test_a_damaged_form_is_refused():
    whole = checked_form.dump(checked(SMALL))
    flipped = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in range(0, len(whole), 7)]
    changes = (lambda form: form["study"].pop(), lambda form: form["classes"][0][2].reverse(), dict.clear)
    for blob in (b"", whole[:-1], zlib.compress(b"[]"), *flipped, *map(altered, changes)):
        with pytest.raises(UnusableForm):
            checked_form.load(blob)


def fingerprints(*folders):
    code = "from tieset_service import software as s; print(s.study_fingerprint(), s.submission_fingerprint())"
    environment = clean_environment(PYTHONPATH=os.pathsep.join(map(str, folders)), PYTHONDONTWRITEBYTECODE=1)
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()


def test_the_fingerprint_changes_with_the_code_and_not_with_its_place(tmp_path):
    needy = f"import stranger_needs\n{LAW}"
    usual, needs = write_package(tmp_path / "usual", needy), tmp_path / "needs"
    needs.mkdir()
    (needs / "stranger_needs.py").touch()
    copy = shutil.copytree(Path(tieset_schemas.__file__).parent, tmp_path / "copy" / "tieset_schemas")
    first = fingerprints(usual, needs)
    assert fingerprints(write_package(tmp_path / "elsewhere", needy), needs, copy.parent) == first
    with (copy / "quantities.py").open("a") as source:
        source.write("# Upgraded, with the same version.\n")
    others = [
        fingerprints(usual, needs, copy.parent),
        fingerprints(needs),
        fingerprints(usual),  # The plugin is installed, but does not load.
        fingerprints(write_package(tmp_path / "upgraded", needy, version="2"), needs),
        fingerprints(write_package(tmp_path / "edited", needy.replace("SHARE = 2", "SHARE = 4")), needs),
        fingerprints(write_package(tmp_path / "more", needy, entry_points=f"{ENTRY_POINTS}x = gone:X\n"), needs),
    ]
    assert len({found for both in (first, *others) for found in both}) == 14
    with_a_method = fingerprints(usual, needs, installed(tmp_path / "method", "hold"))
    assert (with_a_method[0] == first[0], with_a_method[1] == first[1]) == (True, False)


def test_a_plugin_that_changes_under_a_queued_run_and_a_review_is_used_by_both(tmp_path):
    site, go = write_package(tmp_path / "site"), tmp_path / "go"
    path = os.pathsep.join([str(site), installed(site, "hold")])
    worn = study({"A": {"worn": 0.5}}, tree(T=gate("or", "A")))
    analyses = [{"method": "hold", "options": {"until": str(go)}}, {"method": "bdd"}]
    with Stack(tmp_path, workers=1, PYTHONPATH=path) as stack:
        assert stack.api.run(worn)["headline"]["value"] == close(0.5 / 2)
        write_package(site, LAW.replace("SHARE = 2", "SHARE = 10"))  # The server still runs the old code.
        queued = stack.api.call("POST", "/studies", json=worn | {"analyses": analyses})
        visitor = Visitor(stack.url, stack.api.token)
        review = visitor.upload("worn.json", json.dumps(worn))
        port = int(stack.url.rpartition(":")[2])
    go.touch()
    with Stack(tmp_path, port=port, workers=1, PYTHONPATH=path) as stack:
        assert stack.api.results(queued)["analyses"][1]["values"]["failure_probability"] == close(0.5 / 10)
        assert run_of(stack.api, review.press("Run"))["headline"]["value"] == close(0.5 / 10)
        eventually(lambda: "A checked form cannot be used, since it was made by another version" in stack.log)


def test_a_library_change_behind_a_queued_run_leads_to_another_on_the_new_data(bare):
    bare.api.put_chances(Pump=0.1)
    first = bare.api.call("POST", "/studies", json=cooling())
    bare.api.put_chances(Pump=0.2)
    job = job_to_start(held := bare.claim())
    assert isinstance(job, CheckedJob)
    stored = checked_form.load(job.form)
    assert (stored.libraries, stored.study.components["A"].life.failed) == ({"fleet": 1}, 0.1)
    bare.finish(held)
    assert bare.api.get(f"/runs/{first['id']}")["libraries"] == {"fleet": 1}
    assert bare.api.get(f"/studies/{first['study_id']}")["state"] == "stale"
    bare.now += 60
    queue_due(bare.store)
    job = job_to_start(bare.claim())
    assert isinstance(job, DocumentJob)
    assert (job.libraries, job.inputs["components"]["A"]["probability"]) == ({"fleet": 2}, 0.2)
