"""Rewriting, sifting, collecting and racing, forced onto models small enough to check state by state."""

from dataclasses import replace

import numpy as np
import pytest

from support import workloads
from support.enumeration import Enumeration
from support.random_models import random_study
from support.studies import REGISTRY, close, rows, sets, solve
from support.tangles import Truth, make_all_hard, tangle
from tieset.run.analysis import analyze_each
from tieset.solvers.diagrams import attempt, build, cache, minimal, race
from tieset.solvers.diagrams.diagram import Diagram
from tieset.solvers.diagrams.sifting import sift
from tieset.solvers.diagrams.table import TERMINALS, hash_triple, new_table
from tieset.solvers.logic import rewriting
from tieset.solvers.logic.circuit import Circuit
from tieset.solvers.logic.evaluation import evaluate
from tieset.solvers.logic.lowering import lower
from tieset.solvers.logic.modules import walk_module
from tieset_schemas.document import Document
from tieset_schemas.loading import load


def structure_of(data):
    return lower(load(Document(data), REGISTRY).study, "system")


@pytest.fixture
def all_hard(monkeypatch):
    make_all_hard(monkeypatch)


def table_of(logic):
    """The top's truth table as one integer."""
    size = 1 << logic.leaves
    columns = [int(("1" * 2**bit + "0" * 2**bit) * (size >> bit + 1), 2) for bit in range(logic.leaves)]
    value = evaluate(logic.nodes, columns, 2**size - 1)[logic.top >> 1]
    return value ^ (2**size - 1) * (logic.top & 1)


@pytest.mark.parametrize("coherent", [True, False])
def test_each_rule_keeps_the_function(coherent):
    for seed in range(150):
        structure = structure_of(tangle(seed, coherent, size=9))
        if structure.top >> 1 <= len(structure.events):
            continue
        logic = rewriting.alone(structure.nodes, walk_module(structure.nodes, structure.top >> 1, ()))
        expected = table_of(logic)
        for rule in rewriting.RULES * 2:
            logic = rule(logic)
            assert table_of(logic) == expected, (seed, rule.__name__)


@pytest.mark.parametrize(
    ("rule", "before", "after"),
    [
        (rewriting.coalesced, (2, (4, 6)), (2, 4, 6)),
        (rewriting.in_context, (2, [(3, 4), 6]), (2, 6)),
        (rewriting.factored, ([2, 4], [2, 6]), [2, (4, 6)]),
        (rewriting.with_common_inputs_grouped, [(2, 4, 6), (2, 4, 8)], [((2, 4), 6), ((2, 4), 8)]),
    ],
)
def test_what_each_rule_does(rule, before, after):
    """A number is a literal, a tuple is an OR, and a list is an AND."""
    circuit = Circuit()
    for _ in range(4):
        circuit.new_event()

    def literal(form):
        if isinstance(form, list):
            return circuit.any_of([literal(part) ^ 1 for part in form]) ^ 1
        return form if isinstance(form, int) else circuit.any_of([literal(part) for part in form])

    def shape(nodes, top):
        return (top & 1, frozenset(shape(nodes, one) for one in nodes[top >> 1].inputs)) if top > 9 else top

    top = literal(before)
    found = rule(rewriting.Logic(list(circuit.nodes), top, 4))
    assert shape(found.nodes, found.top) == shape(circuit.nodes, literal(after))


def test_sifting_finds_the_order_that_pairs_up_a_sum_of_products():
    """x1·y1 + … + xn·yn has 2ⁿ⁺¹ − 2 nodes with every x first, and 2n with each y after its x."""
    pairs, nodes, numbers = 8, TERMINALS.tolist(), {}

    def edge(level, wanted):
        if level == 2 * pairs:
            return 0
        if (level, wanted) not in numbers:
            low = edge(level + 1, wanted - {level})
            high = edge(level + 1, wanted | {level + pairs}) if level < pairs else 1 if level in wanted else low
            if low != high:
                nodes.append([level, low, high])
            numbers[level, wanted] = low if low == high else 2 * len(nodes) - 2
        return numbers[level, wanted]

    roots = np.array([edge(0, frozenset())])
    assert len(nodes) - 2 == 2 ** (pairs + 1) - 2
    smaller, old_levels = sift(np.array(nodes, np.int32), roots, 2 * pairs, 10**9)
    assert len(smaller) - 2 == 2 * pairs
    q = np.linspace(0.1, 0.9, 2 * pairs)
    diagram = Diagram(smaller, int(roots[0]), old_levels, 0 * old_levels, np.array([0, 2 * pairs]), 2 * pairs, True)
    assert diagram.probability(q, 1 - q)[1] == close(np.prod(1 - q[:pairs] * q[pairs:]))


@pytest.mark.usefixtures("all_hard")
@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(50))
def test_a_tangled_tree_keeps_every_answer(seed, coherent):
    data = tangle(seed, coherent)
    truth, found = Truth(data), solve(data, "cut_set")
    assert found["values"]["failure_probability"] == close(truth.failed)
    assert found["values"]["success_probability"] == close(truth.working)
    assert sets(found, "cut_sets") == truth.cut_sets()
    cuts = truth.cut_masks()
    for row in rows(solve(data, "importance"), "importance"):
        assert row["birnbaum"] == pytest.approx(truth.birnbaum(row["component"]), abs=1e-13)
        if coherent:
            own = [mask for mask in cuts if mask >> truth.names.index(row["component"]) & 1]
            assert row["fussell_vesely"] == close(truth.weight[truth.holds_one_of(own)].sum() / truth.failed)


@pytest.mark.usefixtures("all_hard")
@pytest.mark.parametrize("seed", range(60))
def test_every_kind_of_model_can_be_raced(seed):
    data = random_study(seed, repairable=True)
    truth, found = Enumeration(data), solve(data, "tie_set")
    assert found["values"]["failure_probability"] == close(float(truth.failed()))
    assert found["values"].get("failure_frequency", 0) == close(float(truth.frequency()), 1e-9)
    assert sets(found, "tie_sets") == truth.tie_sets()


@pytest.mark.parametrize("seed", range(6))
def test_a_large_diagram_is_the_same_function_however_it_was_built(seed, monkeypatch):
    structure = structure_of(tangle(seed, coherent=seed % 2, size=44))
    rng = np.random.default_rng(seed)
    failed = rng.random((400, len(structure.events))) < rng.random((400, 1))
    columns = [int("".join("01"[int(bit)] for bit in column), 2) for column in failed.T]
    top = evaluate(structure.nodes, columns, 2**400 - 1)[structure.top >> 1] ^ (2**400 - 1) * (structure.top & 1)
    monkeypatch.setattr(build, "EASY_STEPS", -(10**9))
    monkeypatch.setattr(race, "FIRST_SLICE", 50)
    monkeypatch.setattr(attempt, "FIRST_SIFT", 100 if seed < 3 else attempt.MOST_SIFTED)
    one, other = build.build(structure), build.build(structure)
    assert np.array_equal(one.nodes, other.nodes)
    assert "".join(str(int(p)) for p in one.probabilities(1.0 * failed, 1.0 - failed)[:, 0]) == f"{top:0400b}"


def test_a_result_is_cached_in_the_line_where_it_is_looked_for(monkeypatch):
    """A hash that overflowed a signed integer came out differently where it was inlined, and the cache missed."""
    diagram, tables = replace(build.build(structure_of(workloads.tangle(20))), coherent=False), []
    monkeypatch.setattr(minimal, "new_table", lambda *_: tables.append(new_table(TERMINALS, 2**16, 99)) or tables[0])
    minimal.minimal_sets(diagram)
    kept = tables[0].cache
    lines = np.flatnonzero(kept[:, 0]).tolist()
    assert len(lines) > 100
    assert [hash_triple(int(kept[line, 0]), int(kept[line, 1]), 0) % len(kept) for line in lines] == lines


def test_kept_cut_sets_are_not_paired_with_a_diagram_in_another_order(monkeypatch):
    class FamiliesOnly(dict):
        def put(self, key, arrays):
            self.update({key: arrays} if len(arrays) == 4 else {})

    def fussell_vesely():
        (result,) = analyze_each(loaded.study, REGISTRY, cache=kept)
        return {row[0]: row[4] for row in result.answer.tables["importance"].rows}

    monkeypatch.setattr(cache, "WORTH_KEEPING_SECONDS", -1)
    loaded = load(Document({**tangle(3, size=18), "analyses": [{"method": "importance"}]}), REGISTRY)
    kept = FamiliesOnly()
    expected = fussell_vesely()
    make_all_hard(monkeypatch)
    assert fussell_vesely() == close(expected)
    assert len(kept) == 2
