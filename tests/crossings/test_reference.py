"""The reference shares no code with Tieset, and gives the textbook values."""

import ast
import math
from contextlib import suppress
from pathlib import Path

import pytest

from crossings.generator import case_of
from crossings.reference import Undefined, Unjudged, figures
from crossings.reference.truth import Truth
from support.studies import BRIDGE, blocks, close, each, gate, study, tree

PAIR = tree(T=gate("and", "A", "B"))
SPARE = blocks(S=gate("standby", "A", "B"))
REPAIRED = each("AB", failure_rate=2, repair_rate=50)
TESTED = each("AB", failure_rate=0.5, test_interval=1)
ALLOWED = {"numpy", "scipy", "copy", "dataclasses", "functools", "itertools", "math", "typing"}


@pytest.mark.parametrize("path", sorted(Path(__file__).with_name("reference").glob("*.py")), ids=lambda path: path.name)
def test_it_imports_only_itself_and_numerical_libraries(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in [node.module] if isinstance(node, ast.ImportFrom) else [one.name for one in node.names]:
                assert name.split(".")[0] in ALLOWED or name.startswith("crossings.reference")


@pytest.mark.parametrize(
    ("data", "options", "figure", "expected"),
    [
        (study(each("ABCDE", reliability=0.99), BRIDGE), {}, "success_probability", 0.9997980498),
        (study(REPAIRED, PAIR), {"repair_crews": 1}, "mttf", (3 * 2 + 50) / (2 * 2**2)),
        (study(REPAIRED, PAIR), {}, "failure_frequency", (2 / 52) ** 2 * 100),
        (study(each("AB", failure_rate=1), SPARE, mission_time=2), {}, "unreliability", 1 - 3 * math.exp(-2)),
        (study(each("AB", weibull={"shape": 2, "scale": 9}), SPARE), {}, "mttf", 18 * math.gamma(1.5)),
        (study(TESTED, PAIR, mission_time=3), {}, "expected_failures", 3 * (1 - math.exp(-0.5)) ** 2),
        (
            study(TESTED, PAIR, mission_time=3),
            {},
            "mean_failure_probability",
            1 - 4 * (1 - math.exp(-0.5)) + (1 - math.exp(-1)),
        ),
    ],
)
def test_it_gives_the_closed_forms(data, options, figure, expected):
    assert Truth(data, "system", options).figure(figure) == close(expected, 1e-9)


def test_one_chain_of_everything_agrees_with_the_product_of_independent_parts():
    compared = 0
    for seed in range(30):
        truth = Truth(case_of(seed).document, "system")
        with suppress(Undefined, Unjudged):
            if not truth.is_scenario:
                by_parts = figures.mean_by_quadrature(truth.system)
                assert truth.system.history.totals[0] == pytest.approx(by_parts, rel=1e-8, abs=1e-14)
                compared += 1
    assert compared >= 10
