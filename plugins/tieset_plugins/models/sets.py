"""Systems that are given by their cut sets or their path sets."""

from tieset import Checker, Field, ModelExample, ModelType, Sets, Sheet
from tieset_plugins.models.common import EXAMPLE_STUDY, INPUT, LOGIC_METHODS, Data, as_it_is


def build(data: Data, check: Checker) -> Sets:
    sets = [members or [] for members in data.get("sets", [])]
    for row, members in enumerate(sets):
        check.require_inputs(("sets", row), members)
    return Sets(data["type"], tuple(tuple(name for name in members if name) for members in sets))


def _sheets(name: str, aliases: str) -> tuple[Sheet, Sheet]:
    """Return the sheet that both types share, and one whose name tells the type."""
    columns = {"components": "component, members, event, events, cut set, path set, tie set, set"}
    return (
        Sheet("sets", "Sets", columns=columns, needs=("components",), implies_model=False),
        Sheet("sets", name, aliases=aliases, columns=columns, needs=("components",)),
    )


def _examples(failure_probability: float) -> tuple[ModelExample, ModelExample]:
    return (
        ModelExample({"sets": [["A"], ["B", "C"]]}, EXAMPLE_STUDY, {"failure_probability": failure_probability}),
        ModelExample({"sets": [["A"], []]}, EXAMPLE_STUDY, fault_at=("sets", 1)),
    )


_FIELDS = (Field("sets", "list", item=Field("components", "list", item=INPUT)),)

CUT_SETS = ModelType(
    "cut_sets",
    "Sets of components. The system fails when all of one set have failed.",
    _FIELDS,
    build,
    lower=as_it_is,
    methods=LOGIC_METHODS,
    sheets=_sheets("Cut sets", "minimal cut sets"),
    examples=_examples(0.1 + 0.9 * 0.2 * 0.3),
    takes_partial_data=True,
)
PATH_SETS = ModelType(
    "path_sets",
    "Sets of components. The system works while all of one set work.",
    _FIELDS,
    build,
    lower=as_it_is,
    methods=LOGIC_METHODS,
    aliases=("tie_sets",),
    sheets=_sheets("Path sets", "tie sets, minimal path sets, minimal tie sets"),
    examples=_examples(0.1 * (1 - 0.8 * 0.7)),
    takes_partial_data=True,
)
