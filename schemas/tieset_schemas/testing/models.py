"""The contract suite for model types: it holds a type to its examples, through every door that a model passes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from itertools import combinations, islice

from tieset import Method, ModelExample, ModelType, Study
from tieset.contracts.fields import REFERENCE_KINDS, values_in
from tieset.contracts.figures import figures, units_of
from tieset.contracts.model_registry import on_trial
from tieset.testing.figures import faults_of_form
from tieset_schemas.export.study_sheets import study_workbook
from tieset_schemas.faults import InvalidInput, json_path, shown
from tieset_schemas.files.contract import File
from tieset_schemas.loading import read_study
from tieset_schemas.quantities import DURATION
from tieset_schemas.study.declared import PLUGIN_FAILED
from tieset_schemas.study.libraries import value_with_unit, with_units
from tieset_schemas.study.lowered import INVALID_LOWERING
from tieset_schemas.study.model_values import model_with_units, single_values
from tieset_schemas.testing.contents import differences, study_contents
from tieset_schemas.testing.model_coverage import coverage_faults
from tieset_schemas.testing.model_trials import LEFT_OUT, NAME, TOLERANCE, Data, Trial, outcome_of, with_value

MOST_LINES = 30
MOST_PAIRS = 6
MOST_COMPONENTS = 6
_LIVES: tuple[Data, ...] = (
    {"probability": 0.1},
    {"failure_rate": 0.1},
    {"weibull": {"shape": 2, "scale": 10}},
    {"failed": True},
    {"probability": 7},  # At fault, so the plugin sees None.
)
_MISTAKES: tuple[object, ...] = (LEFT_OUT, None, "", "no such name", NAME, -1, 0, 1, 0.5, 1000, True, [], {})


def check_model(model_type: ModelType, methods: Sequence[Method] = ()) -> None:
    """Try a model type on its examples, and raise an AssertionError that lists its faults.

    The type need not be installed. ``methods`` are those of its own methods that are not installed either.
    """
    try:
        with on_trial(model_type):
            faults = list(dict.fromkeys(_faults(Trial(model_type, methods))))
    except Exception as error:
        raise AssertionError(f"the model type breaks the contract: {type(error).__name__}: {error}") from error
    if faults:
        raise AssertionError("\n".join([f"{model_type.name} breaks the contract:", *faults[:MOST_LINES]]))


def _faults(trial: Trial) -> list[str]:
    examples = trial.declared.examples
    answered = [example for example in examples if example.answers and example.fault_at is None]
    if not answered or all(example.fault_at is None for example in examples):
        return ["it needs an example with answers, and one with fault_at"]
    faults = [
        f"its method {name} is not installed; pass it to check_model"
        for name in trial.declared.methods
        if name not in trial.registry.names()
    ]
    for number, example in enumerate(examples, 1):
        check = _valid_example_faults if example.fault_at is None else _invalid_example_faults
        faults += [f"example {number}: {fault}" for fault in check(trial, example)]
    return faults or list(coverage_faults(trial, answered))


def _invalid_example_faults(trial: Trial, example: ModelExample) -> Iterator[str]:
    place = json_path(("models", NAME, *(example.fault_at or ())))
    try:
        trial.study_of(trial.data_of(example))
    except InvalidInput as error:
        if _plugin_faults(error) or all(fault.place != place for fault in error.faults):
            yield f"it must be refused by a check at {place}, but is refused with: {error}"
    else:
        yield f"it must be refused at {place}, but is accepted"


def _valid_example_faults(trial: Trial, example: ModelExample) -> Iterator[str]:
    data = trial.data_of(example)
    try:
        study = trial.study_of(data)
    except InvalidInput as error:
        yield f"it is refused: {error}"
        return
    yield from _form_faults(trial, data, study)
    yield from _workbook_faults(trial, data, study)
    yield from islice(_mistake_faults(trial, data), 3)
    yield from islice(_other_life_faults(trial, data, study), 1)
    if wrong := list(_answer_faults(trial, example, study)):
        yield from wrong
    elif example.answers:
        yield from _unit_faults(trial, data, study)
        yield from _common_cause_faults(trial, data, study)


def _form_faults(trial: Trial, data: Data, study: Study) -> Iterator[str]:
    """Say what is wrong with the built model itself."""
    model = study.models[NAME]
    if not (is_dataclass(model) and model.__dataclass_params__.frozen):
        yield "build must return a frozen dataclass"
    elif differences(study_contents(study), study_contents(trial.study_of(data))):
        yield "the model or its lowered form is different the second time that it is built"
    used, given = set(model.uses()), data["models"][NAME]
    for field, _, name in single_values(trial.declared, given):
        is_own = field.within and name in given[field.within]
        if field.kind in REFERENCE_KINDS and not is_own and str(name) not in used:
            yield f"uses() leaves out {shown(name)}"


def _answer_faults(trial: Trial, example: ModelExample, study: Study) -> Iterator[str]:
    """Hold both the model's own method and its lowered form to the known answers."""
    results, given = trial.results_of(study), set[str]()
    for result in results:
        if result.answer is None:
            yield f"{result.method} gives no answer: {result.error}"
            continue
        method = trial.registry.get(result.method)
        yield from (f"with {method.name}, {fault}" for fault in faults_of_form(result.answer, method, study.time_unit))
        is_lowered = NAME in study.lowered and result is results[-1]
        found = {name: value for name, value in figures(result.answer).items() if name in example.answers}
        if is_lowered and example.answers and not found:
            yield "its answers need a figure of the lowered form, such as failure_probability"
        given.update(found)
        for name, value in found.items():
            slack, known = result.answer.tolerances.get(name, 0.0), example.answers[name]
            if not math.isclose(value, known, rel_tol=TOLERANCE, abs_tol=slack):
                source = "the lowered form" if is_lowered else result.method
                yield f"{source} gives the {name} {value:.9g}, but it should be {known:.9g}"
    for name in sorted(example.answers.keys() - given):
        yield f"no analysis gives {name}"


def _workbook_faults(trial: Trial, data: Data, study: Study) -> Iterator[str]:
    left_out: list[str] = []
    content = study_workbook(data, left_out)
    yield from (f"a workbook cannot hold it: {line}" for line in left_out)
    try:
        again = trial.study_of(read_study([File("example.xlsx", content)]).data)
    except InvalidInput as error:
        yield f"its workbook cannot be read back: {error}"
        return
    for path in differences(study_contents(study), study_contents(again)):
        yield f"{json_path(path)} is different when its workbook is read back"


def _mistake_faults(trial: Trial, data: Data) -> Iterator[str]:
    """Say which of a user's mistakes the plugin does not refuse with a check of its own, but fails on."""
    for _, place, value in values_in(trial.declared.fields, data["models"][NAME]):
        others = (value[:1], value[:1] * 2, value * 2) if isinstance(value, list) else ()
        for mistake in (*_MISTAKES, *others):
            try:
                trial.study_of(with_value(data, place, mistake))
            except InvalidInput as error:
                if messages := _plugin_faults(error):
                    what = "left out" if mistake is LEFT_OUT else f"as {mistake!r}"
                    yield f"with {json_path(place)} {what}, {messages[0]}"


def _other_life_faults(trial: Trial, data: Data, study: Study) -> Iterator[str]:
    """Say which data of a component the plugin neither takes nor refuses with a check of its own, but fails on."""
    for name in islice(study.components_of(NAME), MOST_COMPONENTS):
        for life in _LIVES:
            try:
                trial.study_of(data | {"components": data["components"] | {name: life}})
            except InvalidInput as error:
                if messages := _plugin_faults(error):
                    yield f"with the component {shown(name)} as {life}, {messages[0]}"


def _plugin_faults(error: InvalidInput) -> list[str]:
    messages = (fault.message for fault in error.faults)
    return [message for message in messages if PLUGIN_FAILED in message or INVALID_LOWERING in message]


def _unit_faults(trial: Trial, data: Data, study: Study) -> Iterator[str]:
    """Say if a figure with no unit changes when the same study is stated in another time unit."""
    if "parameters" in data or "environment" in data:
        return  # Their numbers would have to be converted too.
    unit = study.time_unit
    restated = data | {
        "time_unit": "day" if unit == "h" else "h",
        "mission_time": value_with_unit(data.get("mission_time"), unit, DURATION),
        "components": {name: with_units(given, unit) for name, given in data.get("components", {}).items()},
        "models": {name: model_with_units(model, unit) for name, model in data["models"].items()},
    }
    for first, second in zip(trial.results_of(study), trial.results_of(trial.study_of(restated)), strict=True):
        assert first.answer is not None
        found, units = figures(second.answer) if second.answer else {}, units_of(first.answer)
        for name, value in figures(first.answer).items():
            slack = 2 * first.answer.tolerances.get(name, 0.0)
            is_same = math.isclose(found.get(name, math.nan), value, rel_tol=TOLERANCE, abs_tol=slack)
            if not units.get(name) and not is_same:
                yield f"{name} changes with the time unit; give each time the kind time, and each rate the kind rate"


def _common_cause_faults(trial: Trial, data: Data, study: Study) -> Iterator[str]:
    """Say if a common cause among the model's components is neither refused nor changes the answer."""
    pairs = list(islice(combinations(study.components_of(NAME), 2), MOST_PAIRS))
    verdicts = (_methods_that_ignore(trial, data, pair) for pair in pairs)
    if pairs and not study.common_cause and (ignoring := set.intersection(*verdicts)):
        yield (
            f"with {min(ignoring)}, a common cause of its components is ignored; lower the model to logic, or refuse "
            "the components in check.with_common_cause"
        )


def _methods_that_ignore(trial: Trial, data: Data, members: tuple[str, str]) -> set[str]:
    twins = data | {"components": data["components"] | dict.fromkeys(members, data["components"][members[0]])}
    grouped = twins | {"common_cause": {"Both": {"members": [*members], "model": "beta_factor", "factors": [0.25]}}}
    try:
        apart, together = (trial.results_of(trial.study_of(one)) for one in (twins, grouped))
    except InvalidInput:
        return set()
    pairs = zip(apart, together, strict=True)
    return {after.method for before, after in pairs if after.answer and outcome_of(before) == outcome_of(after)}
