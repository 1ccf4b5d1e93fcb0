"""Pictures and plots: that they are well-formed, and that what they show is true."""

import math
import random
import re
from collections import Counter
from itertools import combinations, product

import pytest
from lxml import etree

from support.enumeration import is_failed
from support.random_models import random_study
from support.studies import blocks, each, gate, markov, study, tree
from tieset import Job
from tieset.solvers.system import System
from tieset.solvers.what_if import portable_diagram
from tieset_schemas import load_study
from tieset_schemas.results.comparison import as_table
from tieset_server.web.drawing import graphs
from tieset_server.web.drawing.block_diagrams import block_diagram
from tieset_server.web.drawing.fault_trees import fault_tree
from tieset_server.web.drawing.plots import plot, trend
from tieset_server.web.drawing.scene import Scene
from tieset_server.web.drawing.svg import Undrawable
from web.samples import MARKUP, every_model


def parsed(svg):
    return etree.fromstring(str(svg).replace(' xmlns="http://www.w3.org/2000/svg"', ""))


def drawn(data, **view):
    loaded = load_study(data)
    model = loaded.models["system"]
    draw = {"network": graphs.network, "block_diagram": block_diagram}.get(model.type, fault_tree)
    return parsed(draw(model, Scene(loaded, **view), ""))


def boxes(picture):
    return [[float(box.get(side)) for side in ("x", "y", "width", "height")] for box in picture.xpath("//rect[@x]")]


def titles(picture):
    return [title.partition(",")[0] for title in picture.xpath("//title/text()")]


@pytest.mark.parametrize("seed", range(40))
def test_a_drawn_bdd_is_the_models_own_function(seed):
    data = random_study(seed, coherent=seed % 2 == 0, most=6)
    rows, root = graphs.decisions(portable_diagram(System.of(Job(load_study(data), "system"))))
    for states in product((False, True), repeat=len(data["components"])):
        failed, node = {name for name, down in zip(data["components"], states, strict=True) if down}, root
        while node > 1:
            event, works, fails = rows[node - 2]
            node = fails if event in failed else works
        assert bool(node) == is_failed(data, "system", failed)


@pytest.mark.parametrize("seed", range(40))
def test_boxes_lie_inside_the_picture_and_apart(seed):
    data = random_study(seed, coherent=seed % 2 == 0)
    if "sets" in data["models"]["system"]:
        data["models"]["system"] = blocks(top=gate("parallel", *data["components"]))
    picture = drawn(data)
    for x, y, width, height in boxes(picture):
        assert 0 <= x <= float(picture.get("width")) - width and 0 <= y <= float(picture.get("height")) - height
    for a, b in combinations(boxes(picture), 2):
        assert any(a[at] + a[at + 2] <= b[at] or b[at] + b[at + 2] <= a[at] for at in (0, 1))


def test_each_kind_of_gate_has_its_own_symbol():
    def symbol(kind):
        model = tree(top=gate(kind, *("A" if kind == "not" else "AB")))
        picture = drawn(study(each("AB", failure_rate=1), model, mission_time=1))
        return tuple(shape.get("d", "bubble") for shape in picture.xpath("/svg/g[@transform]/*[not(self::text)]"))

    assert len({symbol(kind) for kind in ("and", "or", "not", "xor", "nand", "nor", "priority_and")}) == 7


@pytest.mark.parametrize(("start", "end", "rightwards"), [("a", "b", True), ("b", "a", False)])
def test_a_one_way_link_points_its_own_way(start, end, rightwards):
    links = [
        {"from": "s", "to": "a"},
        {"from": start, "to": end, "component": "A", "directed": True},
        {"from": "b", "to": "t"},
    ]
    model = {
        "type": "network",
        "source": "s",
        "sink": "t",
        "links": [*links, {"from": "a", "to": "b", "component": "B"}],
    }
    (arrow,) = drawn(study(each("AB", probability=0.5), model)).xpath("//path[@fill!='none']/@d")
    tip, base, _ = (float(x) for x in re.findall(r"[ML]([\d.]+)", arrow))
    assert (tip > base) == rightwards


def test_a_wide_gate_says_how_many_inputs_it_hides_and_always_shows_a_marked_one():
    names = [f"c{at}" for at in range(1000)]
    data = study(each(names, probability=0.5), tree(top=gate("or", *names)))
    assert titles(drawn(data, marked=frozenset({"c900"}))) == [*names[:12], "c900", "987 more inputs of top", "top"]
    assert set(names) < {*titles(drawn(data, opened=Counter(top=4)))}


@pytest.mark.parametrize(("model", "kind"), [(tree, "and"), (blocks, "parallel")])
def test_a_very_deep_model_with_shared_gates_stays_a_small_picture(model, kind):
    gates = {f"g{at}": gate(kind, f"g{at + 1}", f"h{at + 1}") for at in range(2000)}
    gates |= {f"h{at}": gate(kind, f"g{at + 1}", f"h{at + 1}") for at in range(1, 2000)}
    data = study(each(["g2000", "h2000"], probability=0.5), model(**gates))
    assert len(boxes(drawn(data))) < 50
    assert len(boxes(drawn(data, marked=frozenset({"g2000"}), opened=Counter(gates.keys())))) < 4000


def test_a_graph_past_the_limit_is_refused_with_its_size():
    chain = load_study({"models": {"m": markov(["2"], *(("1", "2", 1), ("2", "1", 1)) * 100)}}).models["m"]
    with pytest.raises(Undrawable, match="200 transitions"):
        graphs.markov_chain(chain, "h", "")


def test_every_picture_downloads_as_svg_in_which_markup_is_text(api, visitor):
    data = every_model(MARKUP)
    address = f"/runs/{api.run(data)['id']}/model.svg"
    views = [{"model": name} for name, model in data["models"].items() if model["type"] != "fmea"]
    for query in (*views, {"view": "bdd"}):
        response = visitor.get(address, params=query)
        assert response.headers["Content-Disposition"].startswith("attachment")
        picture = parsed(response.text)
        assert {node.tag for node in picture.iter()} <= {
            "svg",
            "g",
            "title",
            "rect",
            "path",
            "circle",
            "ellipse",
            "text",
        }
        assert any(MARKUP in title for title in picture.xpath("//title/text()"))


def test_an_event_tree_has_each_frequency_on_its_sequences_row(api, visitor):
    picture = parsed(visitor.get(f"/runs/{api.run(every_model())['id']}/model.svg?model=Events").text)
    cooling = 1 - (1 - 0.01 * 0.02) * (1 - 0.03)
    for name, frequency in {"S0": 0.1, "S1": 0.4 * cooling, "S2": 0.4 * (1 - cooling)}.items():
        *_, end_state, shown = picture.xpath("//text[@y = //text[.=$name]/@y]/text()", name=name)
        assert (end_state, float(shown)) == (f"End {name[1]}", pytest.approx(frequency, rel=1e-3))


def test_a_common_cause_marks_the_members_that_it_fails(api, visitor):
    groups = {"Pair": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.5]}}
    data = study(
        each("ABC", probability=0.1), tree(top=gate("or", "C", "both"), both=gate("and", "A", "B")), common_cause=groups
    )
    page = visitor.open(f"/runs/{api.run(data, method='cut_set')['id']}").follow("Pair[A, B]")
    assert sorted(page.find("//@data-marked")) == ["A", "B"]


def chart(kind, xs, ys):
    rows = [{"x": x, "y": y, "share": 0.5} for x, y in zip(xs, ys, strict=True)]
    return plot(
        as_table(rows) | {"chart": {"kind": kind, "x": "x", "y": ["y", "share"] if kind == "pareto" else ["y"]}}
    )


@pytest.mark.parametrize(("values", "scaled"), [([8, 4, 1], float), ([1e-2, 1e-6, 1e-9], math.log10)])
def test_a_bar_ends_where_its_axis_says(values, scaled):
    picture = parsed(chart("bar", "abc", values))
    ticks = [
        (float(text.get("x")), scaled(float(text.text))) for text in picture.xpath("/svg/text[@text-anchor='middle']")
    ]
    (left, low), (right, high) = ticks[0], ticks[-1]
    for (x, _, width, _), value in zip(boxes(picture), values, strict=True):
        assert x + width == pytest.approx(left + (right - left) * (scaled(value) - low) / (high - low), abs=0.2)
    assert ("log scale" in "".join(picture.itertext())) == (scaled is math.log10)


def test_a_long_curve_is_thinned_but_keeps_its_peak():
    ys = [0.0] * 100_000
    ys[54_321] = 1.0
    (curve,) = parsed(chart("line", range(100_000), ys)).xpath("//path[@stroke-width='2']/@d")
    assert curve.count("L") < 2000
    assert len(set(re.findall(r" ([\d.]+)", curve))) == 2


@pytest.mark.parametrize("kind", ["line", "bar", "pareto", "histogram", "matrix", "trend"])
def test_no_numbers_break_a_plot(kind):
    rng = random.Random(kind)
    numbers = [0, 0.0, 1, -1, 1 - 1e-16, 1 + 3e-16, 1 + 4e-12, 5e-324, 1e-295, 1e-12, 1e299, -1e299, 10**30, 7]
    for _ in range(400):
        pool = rng.sample(
            numbers if kind == "trend" else [*numbers, "inf", None, MARKUP + "\0", ["a"], True, 10**400], 3
        )
        xs, ys = (rng.choices(pool, k=size) for size in [rng.choice((1, 2, 5))] * 2)
        if svg := trend([("", y) for y in ys], "", xs[1:], 360) if kind == "trend" else chart(kind, xs, ys):
            places = " ".join(parsed(svg).xpath("//@d | //@x | //@y | //@cy | //@height"))
            assert not re.search(r"nan|inf|\d{5}", places), (xs, ys)
