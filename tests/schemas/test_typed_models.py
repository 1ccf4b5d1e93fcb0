"""A model's sheets as people type them: no input is ever dropped."""

import pytest

from support.sheets import refused, run, xlsx

COMPONENTS = "ID|Probability\nA|0.1\nB|0.2\nC|0.3"
NETWORK = "Name|Type|Source|Sink\nGrid|network|s|t"
A_OR_B_AND_C = 1 - 0.9 * (1 - 0.2 * 0.3)
TWO_FAIL = 0.1 * 0.2 + 0.1 * 0.3 + 0.2 * 0.3 - 2 * 0.1 * 0.2 * 0.3


def probability(**sheets):
    return run(xlsx(**{"Components": COMPONENTS} | sheets))["analyses"][0]["values"]["failure_probability"]


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Gates": "Gate|Type|Input A|Input B\nTop|OR gate|A|G\nG|AND gate|B|C"}, A_OR_B_AND_C),
        ({"Gates": "Gate|Type|Input\nTop|OR|G\n||A\nG|AND|B\n||C"}, A_OR_B_AND_C),
        ({"Gates": "Gate|Type|Inputs\nTop|OR|G|A\nG|AND|B|C"}, A_OR_B_AND_C),
        ({"Gates": "Gate|Type|Inputs||Notes\nTop|OR|G|A|main\nG|AND|B|C"}, A_OR_B_AND_C),
        ({"Cut_sets": "No.|Components\n1|A\n2|B|C"}, A_OR_B_AND_C),
        ({"Cut_sets": "Cut set\nA\nB|C"}, A_OR_B_AND_C),
        ({"Cut_sets": "Cut set|Events\nCS1|A\nCS2|B, C"}, A_OR_B_AND_C),
        ({"Components": "ID|Q\n1|0.2\n2|0.3\n3|0.1", "Cut_sets": "Cut set|Event 1|Event 2\n1|3\n2|1|2"}, A_OR_B_AND_C),
        ({"Models": NETWORK, "Links": "Source|Target|Cable\ns|a|A\na|t|B\na|t|C"}, A_OR_B_AND_C),
        ({"Gates": "Gate|Type|Inputs\nTop|2oo3|A, B, C"}, TWO_FAIL),
        ({"Gates": "Gate|Type|Inputs\nTop|3/3|A, B, C"}, 0.1 * 0.2 * 0.3),
        ({"Blocks": "Block|Type|Inputs\nTop|1oo3|A, B, C"}, 0.1 * 0.2 * 0.3),
    ],
)
def test_each_layout_gives_the_formulas_answer(sheets, expected):
    assert probability(**sheets) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        ({"Gates": "Gate|Type|Input|Backup\nTop|AND|A|B"}, 'Gates!D1: the column "Backup" names components'),
        ({"Gates": "Gate|Type|Input\nTop|AND|A\n||Bee"}, "Gates!C3: unknown"),
        ({"Gates": "Gate|Type|Inputs\nTop|1oo2|A, B"}, "could count failed or working inputs"),
        ({"Blocks": "Block|Type|Inputs\nTop|2 of 3|A, B"}, "needs 3 inputs, but there are 2"),
        ({"Blocks": "Block|Type|Inputs|k\nTop|2 of 3|A, B, C|1"}, "disagrees with k"),
        ({"Cut_sets": "Cut set|Event\n1|A\n2|B\n2|C"}, "A4: this row seems to go on with the set above"),
        ({"Cut_sets": "#|Event\n1|A\n2|B\n|C"}, "A4: this row seems to go on with the set above"),
        ({"Cut_sets": "Set 1|Set 2\nA|B\n|C"}, "no header was found"),
    ],
)
def test_a_layout_in_doubt_is_refused(sheets, said):
    assert said in refused(probability, **sheets)


def test_reliabilities_below_one_percent_get_a_warning():
    results = run(xlsx(Components="ID|Reliability (%)\nA|0.9", Cut_sets="Components\nA"))
    assert "read as 0.9%" in results["warnings"][0]


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        ({"CCF_data": "Group|Members|Factors\nPumps|A, B|0.1"}, "a name such as Common cause"),
        ({"General": "Time unit|years"}, "a name such as Study"),
        ({"Gates": "Gate|Type|Inputs|Negated\nTop|OR|A, B, C|yes"}, '"Negated" is not a known field'),
    ],
)
def test_what_is_skipped_and_could_change_the_answer_gets_a_warning(sheets, said):
    usual = {"Components": COMPONENTS, "Gates": "Gate|Type|Inputs\nTop|OR|A, B, C", "Notes": "Checked by|Ops"}
    (warning,) = run(xlsx(**usual | sheets))["warnings"]
    assert said in warning
