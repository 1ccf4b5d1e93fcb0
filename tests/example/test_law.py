"""The example law, once it is installed, works wherever a life is given, with no change to Tieset."""

import json
import math
import re
import subprocess
import sys

import pytest

from support.sheets import opened, xlsx
from support.stack import Stack, clean_environment
from support.studies import blocks, close, column, each, gate, study, tree
from web.browsing import Visitor

LIFE = {"log_logistic": {"shape": 3, "median": "10 days"}}  # After 5 days, 1 in 9 has failed.
ALONE, BOTH = tree(T=gate("or", "A")), tree(T=gate("and", "A", "B"))
GROUP = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.1]}}


@pytest.fixture
def api(example_stack):
    return example_stack.api.new_team()


def one(life=LIFE, **more):
    return study({"A": life}, ALONE, **{"mission_time": 120, **more})


def asking(data, method, **options):
    return data | {"analyses": [{"method": method, "options": options}]}


def analysis_of(api, run):
    (analysis,) = api.results(run)["analyses"]
    assert analysis["status"] == "succeeded", analysis["error"]
    return analysis


def values(api, data, method="bdd", **options):
    return analysis_of(api, api.run(asking(data, method, **options)))["values"]


def revision_of(run):
    return f"/studies/{run['study_id']}/revisions/{run['revision']}"


def chance_from(api, content):
    run = api.call("POST", "/studies", files={"file": ("study.xlsx", content)})
    return analysis_of(api, run)["values"]["failure_probability"]


def test_it_passes_the_contract_suite(example_site):
    code = "from tieset.testing import check_law; from tieset_example.law import LAW; check_law(LAW)"
    subprocess.run([sys.executable, "-c", code], env=clean_environment(PYTHONPATH=example_site), check=True)


def test_it_is_read_from_json_and_stands_in_the_json_schema(api):
    assert values(api, one())["failure_probability"] == close(1 / 9)
    schemas = api.session.get(f"{api.url}/openapi.json").json()["components"]["schemas"]
    assert schemas["LogLogistic"]["required"] == ["shape", "median"]
    assert "log_logistic" in schemas["Component"]["properties"]


def test_it_is_read_from_a_sheet_and_has_columns_in_the_template(api):
    book = xlsx(
        Study="Mission time|120",
        Components="ID|Log-logistic shape|Log-logistic median (days)\nA|3|10",
        Gates="Gate|Type|Inputs\nTop|OR|A",
    )
    assert chance_from(api, book.content) == close(1 / 9)
    headings = [cell.value for cell in opened(api.get("/template.xlsx"))["Components"][1]]
    assert {"Log logistic shape", "Log logistic median"} <= set(headings)


def test_it_survives_a_workbook(api):
    spread = {"uncertainty": {"distribution": "lognormal", "error_factor": 3}}
    first = api.run(one(LIFE | spread))
    book = api.get(revision_of(first), format="xlsx")
    second = api.call("POST", "/studies", files={"file": ("study.xlsx", book)})
    assert analysis_of(api, second)["values"]["failure_probability"] == close(1 / 9)
    assert api.get(revision_of(second))["components"] == {"A": LIFE | spread}


def test_it_comes_from_a_library_in_another_unit_and_a_change_there_is_compared(api):
    def put(median):
        library = {"time_unit": "day", "components": {"A": {"log_logistic": {"shape": 3, "median": median}}}}
        api.call("PUT", "/libraries/fleet", json=library)

    put(10)
    first = api.run(one({"library": "fleet"}))
    assert analysis_of(api, first)["values"]["failure_probability"] == close(1 / 9)
    put(5)
    second = api.current(first)
    assert analysis_of(api, second)["values"]["failure_probability"] == close(1 / 2)
    page = Visitor(api.url, api.token).open(f"/compare?after={second['id']}&before={first['id']}")
    assert "10 day" in page.text and "5 day" in page.text


def test_its_lifetime_has_the_closed_forms(api):
    found = values(api, one(), "lifetime")
    assert found["mttf"] == close(240 * (math.pi / 3) / math.sin(math.pi / 3), 1e-9)
    assert found["hazard_rate"] == close(3 / 120 / 9)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_an_infinite_mean_is_never_given_as_a_number(api, shape):
    life = {"log_logistic": {"shape": shape, "median": 240}}
    analysis = analysis_of(api, api.run(asking(one(life), "lifetime")))
    assert "mttf" not in analysis["values"]
    assert "its mean may be infinite" in " ".join(analysis["warnings"])
    assert "mttf" not in values(api, one(life), "simulation", samples=100)


def test_two_long_tails_in_series_have_a_mean(api):
    data = study(each("AB", log_logistic={"shape": 1, "median": 240}), tree(T=gate("or", "A", "B")))
    assert values(api, data, "lifetime")["mttf"] == close(240, 1e-9)


def test_common_cause_divides_its_hazard(api):
    shared, own = (8 / 9) ** 0.1, (8 / 9) ** 0.9
    data = study(each("AB", **LIFE), BOTH, mission_time=120, common_cause=GROUP)
    assert values(api, data)["failure_probability"] == close(1 - shared + shared * (1 - own) ** 2)


def test_its_median_may_be_uncertain(api):
    spread = {"distribution": "uniform", "low": "5 days", "high": "15 days"}
    found = values(api, one({"log_logistic": {"shape": 1, "median": 240}, "uncertainty": spread}), "uncertainty")
    assert found["mean"] == close(math.log(2) / 2, 1e-7)  # Of 5 / (5 + m), for m from 5 to 15.
    assert found["p95"] == close(5 / 10.5, 1e-4)


def test_allocation_scales_it(api):
    analysis = analysis_of(api, api.run(asking(one(), "allocation", target=64 / 65)))
    assert analysis["values"]["factor"] == close(2, 1e-9)
    assert column(analysis, "allocation", "component", "mttf") == {
        "A": close(480 * math.pi / 3 / math.sin(math.pi / 3))
    }


def test_a_spare_with_it_is_simulated_by_default(api):
    data = study(each("AB", **LIFE), blocks(T=gate("standby", "A", "B")), mission_time=120)
    analysis = analysis_of(api, api.run(data))
    assert analysis["method"] == "simulation"
    assert analysis["values"]["mttf"] == pytest.approx(480 * (math.pi / 3) / math.sin(math.pi / 3), rel=0.01)


def test_what_cannot_take_it_refuses_it_by_name(api):
    problem = api.refused(422, "POST", "/studies", json=asking(one(), "state_space"))
    assert 'it does not handle log-logistic lives, as in \\"A\\"; use bdd' in json.dumps(problem)
    stored = revision_of(api.run(one()))
    assert "Open-PSA has no log-logistic life" in str(api.refused(422, "GET", f"{stored}?format=xml"))


def test_it_has_fields_in_the_entry_form(api):
    api.put_chances(Pump=0.1)
    form = Visitor(api.url, api.token).open("/libraries/fleet").follow("Add an entry")
    assert "Log-logistic life" in form.text
    shape, median = form.named("Log logistic shape"), form.named("Log logistic median")
    assert "Log logistic shape: shape 500 must lie" in form.press("Save", {"name": "A", shape: "500", median: "9"}).text
    form.press("Save", {"name": "A", shape: "3", median: "240"})
    assert api.get("/libraries/fleet")["components"]["A"] == {"log_logistic": {"shape": "3", "median": "240 h"}}


def test_it_shows_in_the_picture_and_in_what_if(api):
    visitor, run = Visitor(api.url, api.token), api.run(one())
    assert "log-logistic: shape 3, median 240 h" in visitor.get(f"/runs/{run['id']}/model.svg").text
    form = visitor.open(f"/runs/{run['id']}/what-if")
    outcome = form.press("Compute", {form.named("Log logistic median of A"): "5"})
    assert float(outcome.find("//*[@id='trial']/@title")[0]) == close(1 / 2)


def test_what_was_stored_still_opens_without_the_plugin_and_a_new_run_says_why_it_cannot(tmp_path, example_site):
    spare = LIFE | {"standby_failure_rate": 1e-9, "uncertainty": {"distribution": "lognormal", "error_factor": 2}}
    parts = {"A": LIFE, "B": LIFE, "C": spare, "D": {"library": "fleet"}}
    models = {"spares": blocks(T=gate("standby", "C", "D"))}
    data = asking(study(parts, BOTH, models=models, mission_time=120, common_cause=GROUP), "bdd")
    data["analyses"][0]["model"] = "system"
    with Stack(tmp_path, workers=1, PYTHONPATH=example_site) as stack:
        stack.api.call("PUT", "/libraries/fleet", json={"components": {"D": LIFE}})
        run = stack.api.run(data)
        results = stack.api.results(run)
    with Stack(tmp_path, workers=1) as stack:
        api, visitor, stored = stack.api, Visitor(stack.url, stack.api.token), f"/studies/{run['study_id']}"
        assert api.results(run) == results
        assert api.get(revision_of(run))["components"] == parts
        pages = [f"/runs/{run['id']}{page}" for page in ("", "/model", "/report", "/what-if")]
        for page in ("/", stored, "/libraries/fleet", *pages):
            assert visitor.open(page).status == 200, page
        assert "log logistic" in visitor.open("/libraries/fleet").follow("D").text
        assert api.get(f"/runs/{run['id']}/export.xlsx").startswith(b"PK")
        assert "its plugin is not installed" in str(api.refused(422, "POST", "/studies", json=data))
        left_out = opened(api.get(revision_of(run), format="xlsx"))["Left out"]
        assert '"log_logistic" is left out' in left_out["A2"].value
        for route in (f"{stored}/runs", f"/runs/{run['id']}/reproduce"):
            again = api.ended(api.call("POST", route))
            assert again["status"] == "failed"
            assert re.search("log_logistic.* not installed", again["error"])
