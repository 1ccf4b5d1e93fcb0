"""Writing Open-PSA: SCRAM must accept the file and find our answer in it, and so must we."""

import pytest

from support.enumeration import Enumeration
from support.open_psa import by_scram, figures, ours
from support.random_models import random_study
from support.studies import blocks, close, each, gate, markov, results_of, study, tree
from tieset_schemas import InvalidInput, load_study
from tieset_schemas.formats.open_psa.writer import write_open_psa

PAIR = tree(T=gate("and", "A", "B"))


def written(data):
    return write_open_psa(load_study(data))


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 3 and seed % 5])
def test_any_logic_model(seed, coherent, tmp_path):
    data = random_study(seed, coherent)
    expected, content = float(Enumeration(data).failed()), written(data)
    top = data["models"]["system"].get("top", "system")
    assert figures(ours(content.decode()))["system"] == close(expected)
    assert by_scram(tmp_path, content)[top] == pytest.approx(expected, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(
    ("component", "more"),
    [
        ({"failure_rate": 1e-4}, {"mission_time": 8760}),
        ({"failure_rate": 0.3}, {"mission_time": 2, "time_unit": "yr"}),
        ({"mttf": 900, "mttr": 20}, {}),
        ({"mttf": 900, "mttr": 20}, {"mission_time": 30}),
        ({"weibull": {"shape": 2, "scale": 40}}, {"mission_time": 30, "time_unit": "day"}),
        ({"failure_rate": 1e-4, "test_interval": 700}, {"mission_time": 1000}),
        ({"probability": 0.1, "uncertainty": {"distribution": "lognormal", "error_factor": 2}}, {}),
    ],
)
@pytest.mark.parametrize("cause", [None, ("beta_factor", [0.1]), ("alpha_factor", [0.9, 0.1])])
def test_each_kind_of_component(component, more, cause, tmp_path):
    groups = {"G": {"members": ["A", "B"], "model": cause[0], "factors": cause[1]}} if cause else {}
    data = study(each("AB", **component), PAIR, common_cause=groups, **more)
    expected = figures(results_of(data))
    assert figures(ours(written(data).decode())) == close(expected)
    assert by_scram(tmp_path, written(data))["T"] == close(expected["system"], 1e-5)


def test_an_event_tree_with_awkward_names(tmp_path):
    paths = {"ok": {"fire pump": "success"}, "saved": {"fire pump": "failure", "<wall>": "success"}}
    paths["lost"] = {"fire pump": "failure", "<wall>": "failure"}
    model = {
        "type": "event_tree",
        "frequency": 0.5,
        "events": {"fire pump": {"model": "the pumps"}, "<wall>": {"probability": 0.25}},
        "sequences": [{"name": name, "path": path, "end_state": name} for name, path in paths.items()],
    }
    names = ["1st pump", "1st.pump"]
    data = study(each(names, probability=0.2), model, models={"the pumps": blocks(P=gate("parallel", *names))})
    expected = {"ok": 0.96, "saved": 0.03, "lost": 0.01}
    assert by_scram(tmp_path, written(data)) == close(expected)
    again = ours(written(data).decode())
    assert figures(again) == close(expected)
    assert again["analyses"][0]["values"]["initiating_frequency"] == 0.5


@pytest.mark.parametrize(
    ("model", "said"),
    [(blocks(T=gate("standby", "A", "B")), "no standby gate"), (markov([2], (1, 2, 1)), "no markov model")],
)
def test_what_the_format_cannot_say_is_refused(model, said):
    with pytest.raises(InvalidInput, match=said):
        written(study(each("AB", failure_rate=0.1), model, mission_time=1))
