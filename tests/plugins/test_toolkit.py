"""The toolkit shows just what its page lists, and the plugins reach nothing else through it."""

import ast
import inspect
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.studies import BRIDGE, blocks, close, each, gate, study, tree
from tieset import Job, toolkit
from tieset.toolkit import Conjunctions, DependentSystem, Features, MarkovChain, OverTime, SolvedModel, lower
from tieset_schemas import load_study

ROOT = Path(__file__).parents[2]
PUMPS = each("ABCDE", failure_rate=0.5)


def job_of(model, components=PUMPS, **more):
    return Job(load_study(study(components, model, mission_time=1, **more)), "system")


def listed(heading):
    """The first name in each row of a section's table, with the names in the row's last cell."""
    section = (ROOT / "docs/plugins/toolkit.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", section, re.M)
    return {name: set(re.findall(r"`(\w+)`", cell)) for name, cell in rows}


def one_of_each_class():
    bridge = job_of(BRIDGE)
    model, chain = SolvedModel(bridge), MarkovChain(bridge)
    diagram = blocks(T=gate("capacity", "S", "C", capacities=[1, 1], demand=1), S=gate("standby", "A", "B"))
    system = DependentSystem(job_of(diagram))
    sequences = [{"path": {"E": "failure"}, "end_state": "Loss"}]
    event_tree = {"type": "event_tree", "frequency": 1, "events": {"E": {"model": "B1"}}, "sequences": sequences}
    logic = Conjunctions(job_of(event_tree, models={"B1": BRIDGE}))
    (outcome,), over_time, cuts = logic.outcomes(), OverTime(model), model.cut_sets()
    network = next(node for node in model.structure.nodes if node.graph)
    return [
        *(model, model.chances, model.sensitivities(), cuts, next(cuts.most_probable(1)), toolkit.Bounds(0, 1, 0)),
        *(over_time, next(over_time.curve([1])), over_time.mean_life(), chain, chain.over_time([1])),
        *(logic, outcome, outcome.terms[0], system, system.blocks[0], system.structure.capacity_blocks[0]),
        *(model.structure, model.structure.events[0], network, network.graph, toolkit.Circuit(), Features()),
        *(toolkit.Formula("mission_time"), toolkit.Evaluation({}, 1.0)),
    ]


def test_the_page_lists_just_the_exported_names():
    assert sorted(listed("The names")) == sorted(toolkit.__all__)
    (row,) = re.findall(r"^\| `tieset.toolkit`.*\|(.*)\|$", (ROOT / "docs/plugins.md").read_text(), re.M)
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(toolkit.__all__)


def test_each_object_has_just_the_attributes_that_the_page_lists():
    found = {"Kind": set(toolkit.Kind.__members__)}
    for one in one_of_each_class():
        inherited = set(dir(tuple)) if isinstance(one, tuple) else set()
        found[type(one).__name__] = {name for name in dir(one) if not name.startswith("_")} - inherited
    assert found == {name: names for name, names in (listed("The names") | listed("Records")).items() if names}


def test_every_name_and_method_has_a_docstring_of_its_own():
    classes = {type(one) for one in one_of_each_class()}
    members = {f"{kind.__name__}.{name}": one for kind in classes for name, one in inspect.getmembers(kind)}
    wanted = {name: one for name, one in members.items() if inspect.isfunction(one) or isinstance(one, property)}
    wanted |= {name: getattr(toolkit, name) for name in toolkit.__all__} | {kind.__name__: kind for kind in classes}
    first_lines = {name: (one.__doc__ or "").split("\n")[0] for name, one in wanted.items() if "._" not in name}
    assert [name for name, line in first_lines.items() if not line.endswith(".")] == []


def test_no_plugin_uses_a_private_attribute_of_another_object():
    files = [*(ROOT / "plugins/tieset_plugins").rglob("*.py"), *(ROOT / "example-plugin/tieset_example").glob("*.py")]
    uses = [
        f"{path.name}: {ast.unparse(node)}"
        for path in files
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and re.match(r"_(?!_|replace$)", node.attr)
        if ast.unparse(node.value) != "self"
    ]
    assert len(files) > 50
    assert uses == []


def test_the_laws_and_model_types_load_without_the_toolkit():
    script = (
        "import sys; from importlib.metadata import entry_points as found;"
        "[one.load() for kind in ('laws', 'models') for one in found(group=f'tieset.{kind}')];"
        "print('tieset.toolkit' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_the_toolkit_loads_without_the_slow_parts_of_scipy():
    script = "import sys, tieset.toolkit; print(sorted(sys.modules.keys() & {'scipy.sparse', 'scipy.linalg'}))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_the_features_of_a_model_are_named():
    job = job_of(tree(T=gate("or", "A", "B")), each("AB", failure_rate=1, repair_rate=2))
    assert Features.of(job.study, "system") == {"fault_tree", "or", "exponential", "repair"}


def test_an_event_says_whose_data_it_has():
    group = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.25]}}
    job = job_of(tree(T=gate("and", "A", "B", "C")), common_cause=group)
    events = {event.name: (event.owner, event.share, event.members) for event in lower(job.study, "system").events}
    assert events == {
        "A": ("A", 0.75, ("A",)),
        "B": ("B", 0.75, ("B",)),
        "G[A, B]": ("A", 0.25, ("A", "B")),
        "C": ("C", None, ()),
    }


def test_a_chain_gives_its_long_run_values():
    job = job_of(tree(T=gate("or", "A")), each("A", failure_rate=1, repair_rate=4))
    wanted = {"failure_probability": 0.2, "success_probability": 0.8, "failure_frequency": 0.8}
    assert MarkovChain(job).long_run_values() == close(
        wanted | {"mean_up_time": 1, "mean_down_time": 0.25, "mean_cycle_time": 1.25}
    )


def test_a_life_is_sampled_by_its_event():
    parts = {"A": {"weibull": {"shape": 2, "scale": 10}}, "B": {"failure_rate": 1}}
    system = DependentSystem(job_of(tree(T=gate("or", "A", "B")), parts))
    event = system.structure.names.index
    assert system.time_at(event("A"), [1.0, 2.0]).tolist() == close([10, 10 * math.sqrt(2)])
    with pytest.raises(ValueError, match='"B" has no life distribution'):
        system.time_at(event("B"), [1.0])


def test_figures_with_no_mean_cannot_meet_a_target_just_after_a_proof_test():
    def judged(interval):
        model = SolvedModel(job_of(tree(T=gate("or", "A")), each("A", failure_rate=0.1, test_interval=interval)))
        return list(OverTime(model).without_mean(["my_figure"]).judged_by)

    assert judged(0.9) == ["my_figure"]
    assert judged(0.5) == []  # The mission ends just before a test, when the component is at its worst.
