"""The declaration of every figure that a built-in method gives, and how to find the declaration of any figure."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tieset.model.models import EventTree, Paths
from tieset.model.results import PER_TIME, TIME, Answer, Figure
from tieset.model.study import Study

PER_INITIATOR = "per initiator"
FREQUENCY_OF, MEAN_FREQUENCY_OF = "frequency of ", "mean frequency of "  # Each is followed by an end state.
END_STATE_COLUMNS = {FREQUENCY_OF: "frequency", MEAN_FREQUENCY_OF: "mean_frequency"}

# These mean the same whichever method gives them, so a plugin need not declare them.
_COMMON = (
    Figure("failure_probability", "Failure probability", "probability", better="lower"),
    Figure("success_probability", "Success probability", "probability", better="higher"),
    Figure("mean_failure_probability", "Mean failure probability", "probability", better="lower"),
    Figure("mean_success_probability", "Mean success probability", "probability", better="higher"),
    Figure("unreliability", "Unreliability", "probability", better="lower"),
    Figure("failure_lower_bound", "Failure lower bound", "probability", better="lower"),
    Figure("failure_upper_bound", "Failure upper bound", "probability", better="lower"),
    Figure("success_upper_bound", "Success upper bound", "probability", better="higher"),
    Figure("rare_event", "Rare-event sum", "probability", better="lower"),
    Figure("min_cut_upper_bound", "Min cut upper bound", "probability", better="lower"),
    Figure("failure_frequency", "Failure frequency", "rate", better="lower"),
    Figure("frequency_upper_bound", "Frequency upper bound", "rate", better="lower"),
    Figure("hazard_rate", "Hazard rate", "rate", better="lower"),
    Figure("mttf", "MTTF", "time", better="higher"),
    Figure("mean_up_time", "Mean up time", "time", better="higher"),
    Figure("mean_down_time", "Mean down time", "time", better="lower"),
    Figure("mean_cycle_time", "Mean cycle time", "time", better="higher"),
    Figure("expected_failures", "Expected failures", better="lower"),
    Figure("sil", "SIL band", "count", better="higher"),
    Figure("cut_set_count", "Cut set count", "count"),
    Figure("tie_set_count", "Tie set count", "count"),
)
_OF_SAMPLES = (
    Figure("mean", "Mean of the samples", "probability", better="lower"),
    Figure("standard_deviation", "Standard deviation", "probability", better="lower"),
    Figure("p05", "5th percentile", "probability", better="lower"),
    Figure("p50", "Median", "probability", better="lower"),
    Figure("p95", "95th percentile", "probability", better="lower"),
    Figure("point_estimate", "Point estimate", "probability", better="lower"),
)
_OF_SCENARIOS = (
    Figure("initiating_frequency", "Initiating frequency", "rate", better="lower"),
    Figure("expected_consequence", "Expected consequence", "rate", better="lower"),
    Figure("mean_expected_consequence", "Expected consequence (mean over the mission)", "rate", better="lower"),
)
_OF_CUT_OFFS = (
    Figure("kept_count", "Kept count", "count"),
    Figure("left_out_count", "Left out count", "count"),
    Figure("left_out_probability", "Left out probability", "probability"),
)
_OF_INTERVALS = (
    Figure("failure_probability_low", "Failure probability low", "probability", better="lower"),
    Figure("failure_probability_high", "Failure probability high", "probability", better="lower"),
)
_OF_ALLOCATION = (
    Figure("factor", "Factor", better="lower"),
    Figure("target", "Target", "probability"),
    Figure("given_success_probability", "Given success probability", "probability", better="higher"),
)
_OF_WORKSHEETS = (
    Figure("highest_rpn", "Highest RPN", better="lower"),
    Figure("highest_rpn_after", "Highest RPN after", better="lower"),
    Figure("high_priority_count", "High priority count", "count", better="lower"),
    Figure("high_priority_count_after", "High priority count after", "count", better="lower"),
)
_OF_WORK = (
    Figure("diagram_nodes", "Diagram nodes", "count"),
    Figure("steps", "Steps", "count"),
    Figure("state_count", "State count", "count"),
    Figure("failed_state_count", "Failed state count", "count"),
    Figure("product_count", "Product count", "count"),
    Figure("row_count", "Row count", "count"),
)


def _names(figures: Iterable[Figure]) -> tuple[str, ...]:
    return tuple(figure.name for figure in figures)


_OF_ONE_METHOD = (*_OF_SAMPLES, *_OF_SCENARIOS, *_OF_CUT_OFFS, *_OF_INTERVALS, *_OF_ALLOCATION, *_OF_WORKSHEETS)
BUILT_IN = {figure.name: figure for figure in (*_COMMON, *_OF_ONE_METHOD, *_OF_WORK)}
COMMON = _names(_COMMON)
OF_WORK = _names(_OF_WORK)  # They measure the computation and not the system, so no history follows them.
LEADING = ("failure_probability", "expected_consequence", "mean", "mttf", "highest_rpn", "factor")
MEANS = {
    "failure_probability": "mean_failure_probability",
    "success_probability": "mean_success_probability",
    "expected_consequence": "mean_expected_consequence",
}

_AT_AN_INSTANT = ("failure_probability", "success_probability")
_USUAL = (*_AT_AN_INSTANT, "failure_frequency", "mean_up_time", "mean_down_time", "mean_cycle_time")
_BOUNDS = ("failure_lower_bound", "failure_upper_bound")
_OF_SETS = (*_USUAL, *_BOUNDS, *_names(_OF_CUT_OFFS), "product_count")
_OVER_TIME = ("mttf", "unreliability", "mean_failure_probability")
_GIVEN_BY = {
    "allocation": _names(_OF_ALLOCATION),
    "bdd": (*_USUAL, *_BOUNDS, "diagram_nodes"),
    "cut_set": (*_OF_SETS, "cut_set_count", "rare_event", "min_cut_upper_bound", "frequency_upper_bound"),
    "decomposition": _USUAL,
    "dual_tree": _USUAL,
    "elimination": _AT_AN_INSTANT,
    "event_tree": ("initiating_frequency", "expected_consequence"),
    "fmea": (*_names(_OF_WORKSHEETS), "row_count"),
    "importance": _USUAL,
    "lifetime": (*_AT_AN_INSTANT, *_OVER_TIME, "hazard_rate"),
    "reduction": _USUAL,
    "simulation": (
        *_AT_AN_INSTANT,
        *_OVER_TIME,
        *_names(_OF_INTERVALS),
        "failure_frequency",
        "expected_failures",
        "steps",
    ),
    "state_space": (*_USUAL, *_OVER_TIME, "expected_failures", "state_count"),
    "substitution": (*_USUAL, "cut_set_count", "rare_event"),
    "tie_set": (*_OF_SETS, "tie_set_count", "success_upper_bound"),
    "truth_table": (*_USUAL, "state_count", "failed_state_count"),
    "uncertainty": _names(_OF_SAMPLES),
}
_OF_MEANS = ("mean_failure_probability", "mean_success_probability")
_WITH_PROOF_TESTS = {
    **dict.fromkeys(("bdd", "cut_set", "dual_tree", "importance", "simulation", "tie_set"), _OF_MEANS),
    "event_tree": ("mean_expected_consequence",),
    "lifetime": (*_OF_MEANS, "sil"),
}
NEED_PROOF_TESTS = frozenset(name for names in _WITH_PROOF_TESTS.values() for name in names)
BUILT_IN_METHODS = tuple(_GIVEN_BY)
ASSUMING_METHODS = ("simulation", "state_space")  # The built-in ones whose answers can have assumptions.


def declaration(name: str, method: str | None = None, own: Iterable[Figure] = ()) -> Figure | None:
    """Return the declaration of a figure of a method, or of any built-in one. ``own`` are those that it declares.

    >>> declaration("mttf", "a_plugin").kind, declaration("mean", "a_plugin")
    ('time', None)
    """
    if found := next((figure for figure in own if figure.name == name), None):
        return found
    if name.startswith(FREQUENCY_OF):
        return Figure(name, f"Frequency of {name.removeprefix(FREQUENCY_OF)}", "rate", better="lower")
    if name.startswith(MEAN_FREQUENCY_OF):
        title = f"Frequency of {name.removeprefix(MEAN_FREQUENCY_OF)} (mean over the mission)"
        return Figure(name, title, "rate", better="lower")
    return BUILT_IN.get(name) if method is None or method in _GIVEN_BY or name in COMMON else None


def described(
    name: str, method: str | None, own: Iterable[Figure] = (), unit: str = "", time_unit: str = TIME
) -> Figure:
    """Return a figure as a result gave it, in ``unit``. One that nobody declared is known only by that unit.

    >>> described("p95", "uncertainty", unit="1/yr", time_unit="yr").kind, described("failure_rate", "a_plugin").kind
    ('rate', 'number')
    """
    words = name.replace("_", " ")
    figure = declaration(name, method, own) or Figure(name, words[:1].upper() + words[1:])
    if unit == time_unit:
        return replace(figure, kind="time", unit=TIME)
    if unit.endswith(f"/{time_unit}"):
        return replace(figure, kind="rate", unit=unit.removesuffix(time_unit) + TIME)
    return replace(figure, kind="probability", unit=unit) if unit == PER_INITIATOR else figure


def mean_of(name: str) -> str | None:
    """Return the name of a figure's mean over the mission, if it has one."""
    if name.startswith(FREQUENCY_OF):
        return MEAN_FREQUENCY_OF + name.removeprefix(FREQUENCY_OF)
    return MEANS.get(name)


def counts_events(name: str) -> bool:
    """Return whether a figure is how often something happens, so that its inverse is the time between two."""
    frequencies = ("failure_frequency", "frequency_upper_bound", "initiating_frequency")
    return name in frequencies or name.startswith(tuple(END_STATE_COLUMNS))


def offered(method: str, study: Study, model: str) -> dict[str, Figure]:
    """Return the figures that a built-in method may give for a model. Which it does give depends on its options too."""
    is_tested = bool(study.renewed_in(model))
    names, tree, unit = list(_GIVEN_BY[method]), study.models[model], ""
    if is_tested:
        names += _WITH_PROOF_TESTS.get(method, ())
    if isinstance(tree, EventTree | Paths):
        unit = PER_INITIATOR if tree.frequency is None else PER_TIME
        if method == "event_tree":
            prefixes = END_STATE_COLUMNS if is_tested else [FREQUENCY_OF]
            names += [prefix + end_state for prefix in prefixes for end_state in end_states_of(tree)]
    return {name: described(name, method, unit=unit) for name in names}


def end_states_of(tree: EventTree | Paths) -> list[str]:
    if isinstance(tree, EventTree):
        return list(dict.fromkeys(sequence.end_state for sequence in tree.sequences))
    return list(dict.fromkeys(path.end_state or path.sequence for path in tree.paths))


def figures(answer: Answer) -> dict[str, float]:
    """Return the numeric values, and "frequency of X" and "mean frequency of X" for each end state X."""
    found = {name: value for name, value in answer.values.items() if not isinstance(value, str)}
    return found | {name: value for name, value, _ in _of_end_states(answer)}


def units_of(answer: Answer) -> dict[str, str]:
    """Return the unit of each figure that has one."""
    return dict(answer.units) | {name: unit for name, _, unit in _of_end_states(answer) if unit}


def _of_end_states(answer: Answer) -> Iterator[tuple[str, float, str]]:
    """In a plugin's table with no column named "frequency", the second column has the frequencies."""
    table = answer.tables.get("end_states")
    if table is None or len(table.columns) < 2:
        return
    places = {"frequency": 1} | {column.name: place for place, column in enumerate(table.columns)}
    for row in table.rows:
        for prefix, column in END_STATE_COLUMNS.items():
            if column in places and isinstance(value := row[places[column]], float):
                yield f"{prefix}{row[0]}", value, table.columns[places[column]].unit
