"""Failure modes and effects: scores a worksheet, or drafts one from a logic model."""

from collections.abc import Iterator, Sequence

from tieset import (
    PER_TIME,
    TIME,
    Answer,
    Cell,
    Column,
    Exponential,
    FailureMode,
    Fmea,
    House,
    Job,
    Method,
    Study,
    Table,
)
from tieset.toolkit import Features, SolvedModel
from tieset_plugins.methods.fmea.criticality import Criticality
from tieset_plugins.methods.fmea.effects import Effect, system_effects
from tieset_plugins.methods.fmea.ratings import FACTORS, Rated, pareto, whole

Columns = Iterator[tuple[Column, Sequence[Cell]]]
_ALWAYS = ("item", "failure_mode")


def run(job: Job) -> Answer:
    """Return a worksheet with its scores or, for a logic model, a draft of one."""
    model = job.study.models[job.model]
    if not isinstance(model, Fmea):
        return _draft(job)
    rated, criticality = Rated(model), Criticality(job.study, model.rows)
    effects, warnings = system_effects(job, {row.item for row in model.rows})
    columns = [*_scored(rated, criticality), *_effects([effects.get(row.item) for row in model.rows])]
    columns = [(c, cells) for c, cells in columns if c.name in _ALWAYS or any(cell is not None for cell in cells)]
    columns += _own(model.rows, {column.name for column, _ in columns})
    answer = Answer(tables={"worksheet": _table(columns)}) | rated.answer() | criticality.answer()
    if "pareto" not in answer.tables and any(criticality.modes):
        answer |= Answer(tables={"pareto": pareto(model.rows, criticality.distinct_modes, Column("mode_criticality"))})
    return answer | Answer(warnings=warnings)


def _table(columns: list[tuple[Column, Sequence[Cell]]], note: str = "") -> Table:
    return Table([column for column, _ in columns], list(zip(*(cells for _, cells in columns), strict=True)), note)


def _scored(rated: Rated, criticality: Criticality) -> Columns:
    rows = rated.rows

    def text(name: str) -> tuple[Column, Sequence[Cell]]:
        return Column(name), [row.texts.get(name) for row in rows]

    yield from ((Column("item"), [row.item for row in rows]), text("function"))
    yield Column("failure_mode"), [row.failure_mode for row in rows]
    yield from map(text, ("effect", "cause", "controls"))
    for after, ratings, products in (("", rated.before, rated.rpn), ("_after", rated.after, rated.rpn_after)):
        for name in FACTORS:
            unit = "%" if name == "detection" and rated.model.detection_is_percent else ""
            yield Column(name + after, unit=unit), [whole(getattr(one, name)) for one in ratings]
        yield Column("rpn" + after, "RPN" + after.replace("_", " ")), products
        yield Column("typed_rpn" + after, "Typed RPN" + after.replace("_", " ")), rated.typed(bool(after))
        yield Column("action_priority" + after), rated.priorities(ratings)
        if not after:
            yield text("action")
    yield Column("failure_rate", unit=PER_TIME), criticality.rates
    yield Column("operating_time", unit=TIME), [row.operating_time for row in rows]
    for name in ("mode_ratio", "effect_probability", "severity_class"):
        yield Column(name), [getattr(row, name) for row in rows]
    yield Column("mode_criticality"), criticality.modes


def _effects(effects: list[Effect | None]) -> Columns:
    yield Column("system"), [effect.model if effect else None for effect in effects]
    yield Column("single_point_of_failure"), [effect.single_point if effect else None for effect in effects]
    yield Column("importance", "Criticality importance"), [effect.importance if effect else None for effect in effects]


def _own(rows: tuple[FailureMode, ...], taken: set[str]) -> Columns:
    """Yield the author's own columns, each under a name that is not taken."""
    for heading in dict.fromkeys(heading for row in rows for heading in row.extra):
        name = heading
        while name in taken:
            name += "_"
        taken.add(name)
        yield Column(name, heading), [row.extra.get(heading) for row in rows]


def _draft(job: Job) -> Answer:
    components = job.study.components
    names = [name for name in job.study.components_of(job.model) if not isinstance(components[name].life, House)]
    found, warnings = system_effects(job, set(names), [job.model])
    names.sort(key=lambda name: (-(found[name].importance or 0) if name in found else 1, name))
    effects, lives = [found.get(name) for name in names], [components[name].life for name in names]
    said = {True: f"{job.model} fails", False: "None alone"}
    columns: list[tuple[Column, Sequence[Cell]]] = [
        (Column("item"), names),
        (Column("function"), [components[name].description or None for name in names]),
        (Column("failure_mode"), ["Fails"] * len(names)),
        (Column("effect"), [said[effect.single_point] if effect else None for effect in effects]),
        *((Column(name), [None] * len(names)) for name in ("cause", "controls", *FACTORS)),
        (
            Column("failure_rate", unit=PER_TIME),
            [life.failure_rate if isinstance(life, Exponential) else None for life in lives],
        ),
        *_effects(effects),
    ]
    table = _table(
        columns,
        "A draft with a row for each component. Split the modes, add the ratings, name the sheet FMEA and submit it.",
    )
    return Answer({"row_count": len(names)}, {"worksheet": table}, warnings)


def _unsuited(study: Study, model: str) -> str | None:
    return None if isinstance(study.models[model], Fmea) else SolvedModel.unsuited(study, model)


METHOD = Method(
    "fmea",
    "1",
    "Scores an FMEA worksheet: RPN, action priority, criticality, system effects. Or drafts one from a model.",
    run,
    unsuited=_unsuited,
    needs_time=False,
    handles=Features.INDEPENDENT | Features.DEPENDENCE | Features.UNDEFINED | {"fmea"},
)
