import io
import math

import openpyxl

from support.studies import chances, close, each, gate, study, tree
from support.workloads import bridge, following
from tieset_schemas.results.comparison import SOFTWARE
from tieset_schemas.results.input_changes import REST
from tieset_service.packing import packed, unpacked
from tieset_service.store.database import Store

PAIR = tree(top=gate("and", "A", "B"))


def between(api, before, after):
    first = api.run(before)
    second = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=after))
    return api.get(f"/runs/{second['id']}/comparison")


def causes(comparison):
    return {one["input"]: one["effect"] for one in comparison["causes"] if one["figure"] == "failure_probability"}


def test_each_input_explains_its_part_and_the_interaction_the_rest(api):
    api.put_chances(A=0.1, B=0.2)
    first = api.run(following("A", "B"))
    api.put_chances(A=0.3, B=0.5)
    second = api.current(first)
    comparison = api.get(f"/runs/{second['id']}/comparison")
    figure = comparison["figures"][0]
    assert [figure[key] for key in ("before", "after", "change", "relative_change")] == close([0.02, 0.15, 0.13, 6.5])
    assert comparison["inputs"][0] == {"input": "A", "before": "probability 0.1", "after": "probability 0.3"}
    assert causes(comparison) == close({"A": 0.2 * 0.2, "B": 0.1 * 0.3, "Interaction": 0.2 * 0.3})
    backwards = api.get(f"/runs/{first['id']}/comparison", against=second["id"])
    assert causes(backwards) == close({"A": -0.2 * 0.5, "B": -0.3 * 0.3, "Interaction": 0.2 * 0.3})
    history = api.get(f"/studies/{first['study_id']}/history")["items"]
    assert [run["analyses"][0]["figures"]["failure_probability"] for run in history] == close([0.15, 0.02])
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"/runs/{second['id']}/export.xlsx")))
    for sheet, number in (("What moved", 0.13), ("Why it moved", 0.06), ("History", 0.02)):
        assert close(number) in [cell for row in book[sheet].values for cell in row]


def test_components_that_share_an_entry_are_one_input(api):
    api.put_chances(pump=0.1)
    first = api.run(study(each("AB", library="fleet", entry="pump"), PAIR))
    api.put_chances(pump=0.2)
    assert causes(api.get(f"/runs/{api.current(first)['id']}/comparison")) == close({'fleet: pump ("A", "B")': 0.03})


def test_a_changed_model_is_a_cause_too(api):
    either = tree(top=gate("or", "A", "B"))
    comparison = between(api, study(chances(A=0.1, B=0.2), PAIR), study(chances(A=0.3, B=0.2), either))
    assert causes(comparison) == close({"A": 0.04, REST: 0.26, "Interaction": 0.44 - 0.02 - 0.04 - 0.26})
    assert comparison["inputs"][-1]["after"] == 'changed: the model "system"'


def test_a_new_time_unit_is_not_mistaken_for_a_change_of_data(api):
    def one(unit, rate, time):
        return study({"A": {"failure_rate": rate}}, tree(top=gate("or", "A")), time_unit=unit, mission_time=time)

    assert causes(between(api, one("h", 0.01, 24), one("day", 0.24, 24)))["Mission time"] == close(
        math.exp(-0.24) - math.exp(-0.24 * 24)
    )
    assert [one["input"] for one in between(api, one("h", 0.01, 24), one("h", "0.24 /day", "1 day"))["inputs"]] == []


def test_parameters_and_common_cause_factors_are_named(api):
    def one(p, beta):
        group = {"g": {"members": ["A", "B"], "model": "beta_factor", "factors": [beta]}}
        model = tree(top=gate("and", "A", "B", "C"))
        return study(chances(A=0.1, B=0.1) | {"C": {"formula": "p"}}, model, parameters={"p": p}, common_cause=group)

    def exact(p, beta):
        return p * (1 - (1 - 0.1 * beta) * (1 - (0.1 * (1 - beta)) ** 2))

    found = causes(between(api, one("0.5", 0.1), one("0.25", 0.2)))
    assert found["Parameter p"] == close(exact(0.25, 0.1) - exact(0.5, 0.1))
    assert found["Common cause g"] == close(exact(0.5, 0.2) - exact(0.5, 0.1))
    assert sum(found.values()) == close(exact(0.25, 0.2) - exact(0.5, 0.1))


def test_cut_sets_that_enter_or_leave_the_top_ten_are_listed(api):
    data = {f"c{number:02}": number / 1000 for number in range(1, 13)}

    def one(**changed):
        return study(chances(**data | changed), tree(top=gate("or", *data)), analyses=[{"method": "cut_set"}])

    moves = between(api, one(), one(c01=0.5))["cut_sets"]
    assert [(m["components"], m["move"], m["rank_before"], m["rank_after"]) for m in moves] == [
        (["c01"], "entered", 12, 1),
        (["c03"], "left", 10, 11),
    ]


def test_a_move_that_new_software_made_is_not_blamed_on_the_data(stack, api):
    first = api.run(study(chances(A=0.1, B=0.2), PAIR))
    team = Store(stack.redis_url).team(api.get("/me")["team"])
    results, record = unpacked(team.blob("results", first["id"])), team.key("run", first["id"])
    results["analyses"][0]["version"] = "an older one"
    team.redis.set(team.key("blob", "results", first["id"]), packed(results))
    stored = repr(first["headline"]["value"])
    team.redis.hset(record, "figures", team.redis.hget(record, "figures").replace(stored, "0.015"))
    second = api.ended(api.call("PUT", f"/studies/{first['study_id']}", json=study(chances(A=0.3, B=0.2), PAIR)))
    assert causes(api.get(f"/runs/{second['id']}/comparison")) == close({"A": 0.04, SOFTWARE: 0.005})


def test_a_first_run_has_nothing_to_be_compared_with(api):
    assert "no earlier run" in api.refused(409, "GET", f"/runs/{api.run(bridge())['id']}/comparison")["detail"]
