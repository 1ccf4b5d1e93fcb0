"""What becomes of each field of the study format when a study is written as Open-PSA."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from marshmallow import Schema, fields

from tieset import Study
from tieset.contracts.model_registry import model_types
from tieset.model.frozen import frozen_losses
from tieset.model.models import FIRST_TYPES, UnavailableModel
from tieset.model.wording import some_of
from tieset_schemas.faults import Path, shown
from tieset_schemas.formats.open_psa.attributes import on_one_line
from tieset_schemas.formats.open_psa.values_out import WRITTEN_LAW
from tieset_schemas.study import schema
from tieset_schemas.study.fields import Many, Named, Part
from tieset_schemas.study.laws import PLAIN_LAWS, laws
from tieset_schemas.study.model_schemas import AnyModel, declaration_of, model_schema


class Fates(NamedTuple):
    """A schema's fields. ``dropped`` gives the sentence to report, in which {} stands for the owners' names."""

    kept: str = ""
    refused: str = ""
    dropped: Mapping[str, str] = {}


_AS_FAULT_TREE = "The logic of {} is written as a fault tree. Its own layout, with any capacities, is left out."
_LIBRARY = "The link from {} to a library is left out. The library's present data is written in."
_EVENT = Fates(
    "probability model branches",
    dropped={"description": "The description of the event {} is written as a label, but is not read back."},
)
_COMPUTED = "The fields of the law LAW of {} are left out. The probability or rate that they give is written in."

# A part of the format that is missing here lies inside a field that is refused or dropped whole.
FATES: dict[type[Schema], Fates] = {
    schema.StudySchema: Fates(
        "schema format name description time_unit mission_time components parameters common_cause models",
        dropped={
            "libraries": "The versions to which libraries are pinned are left out.",
            "environment": "The environment, on which no component depends, is left out.",
            "analyses": "The analyses and their options are left out.",
            "targets": "The targets are left out.",
        },
    ),
    schema.ComponentSchema: Fates(
        "repair_rate mttr description test_interval standby_failure_rate full_load_failure_rate "
        "failed formula undeveloped uncertainty",
        "mode_of in_environment",
        {"library": _LIBRARY, "entry": _LIBRARY},
    ),
    schema.UncertaintySchema: Fates("distribution error_factor standard_deviation shape low high parameter"),
    schema.GroupSchema: Fates("members model factors testing description"),
}
# The same for the models of study format 1 and their records, by their names in the JSON Schema.
_TREE, _SETS = Fates("type description top gates"), Fates("type description", dropped={"sets": _AS_FAULT_TREE})
MODEL_FATES = {
    "FaultTreeModel": _TREE,
    "SuccessTreeModel": _TREE,
    "Gate": Fates("type inputs k description"),
    "BlockDiagramModel": Fates("type description top", dropped={"blocks": _AS_FAULT_TREE}),
    "NetworkModel": Fates(
        "type description", dropped=dict.fromkeys(("source", "sink", "links", "nodes"), _AS_FAULT_TREE)
    ),
    "CutSetsModel": _SETS,
    "PathSetsModel": _SETS,
    "EventTreeModel": Fates("type description frequency events sequences costs"),
    "EventSequenceDiagramModel": Fates("type description frequency start events costs"),
    "Event": _EVENT,
    "DiagramEvent": _EVENT._replace(kept=f"{_EVENT.kept} success failure"),
    "Branch": Fates("probability model when"),
    "Sequence": Fates("name path end_state"),
    "EventPathsModel": Fates("type description frequency paths costs"),
    "Path": Fates("sequence states failed working factor forks end_state"),
    "MarkovModel": Fates(refused="type description initial transitions states"),
    "FmeaModel": Fates(refused="type description rows rating_scale detection_is_percent"),
}


def dropped_fields(data: Mapping[str, Any]) -> list[str]:
    """Return a sentence for each kind of field that a valid document has and that the writer does not keep."""
    owners: dict[str, dict[str, None]] = {}
    for sentence, path in _dropped(schema.StudySchema(), data, ()):
        owners.setdefault(sentence, {})[str(path[-1]) if path else ""] = None
    return [sentence.format(some_of(list(names))) for sentence, names in owners.items()]


def lost_models(study: Study, written: Collection[str]) -> Iterator[str]:
    """Yield what becomes of the models of later types, and of the models that could not be written without them."""
    if lowered := [name for name in study.lowered if name in written]:
        yield f"The logic of {some_of(lowered)} is written as a fault tree. Its own fields are left out."
    yield from frozen_losses(study, lowered)
    for name in (name for name in study.models if name not in written):
        parts = [study.models[part] for part in study.models_of(name)]
        missing = next((part.reason for part in parts if isinstance(part, UnavailableModel)), None)
        yield f"The model {shown(name)} is left out, because {missing or f'Open-PSA has no {parts[0].type} model'}."


def parts_of(field: fields.Field[Any]) -> list[Schema]:
    """Return the schemas of the objects that a field can hold."""
    if isinstance(field, AnyModel):
        return [model_schema(one) for one in model_types().all() if one.name in FIRST_TYPES]
    if isinstance(field, Part):
        return [field.schema]
    inner = field.inner if isinstance(field, Many) else field.value_field if isinstance(field, Named) else None
    return parts_of(inner) if inner else []


def fates_of(part: Schema) -> Fates | None:
    """Return what becomes of a schema's fields, with those that the installed laws add."""
    component = schema.component_schema()
    if type(part) is type(component):
        own = FATES[schema.ComponentSchema]
        kept = [name for name in laws() if name in (*PLAIN_LAWS, WRITTEN_LAW)]
        refused = [name for name, law in laws().items() if law.distribution and name not in kept]
        computed = {name: _COMPUTED.replace("LAW", name) for name in laws() if name not in (*kept, *refused)}
        return Fates(" ".join([own.kept, *kept]), " ".join([own.refused, *refused]), {**own.dropped, **computed})
    if isinstance(law := component.fields.get(WRITTEN_LAW), Part) and type(part) is type(law.schema):
        return Fates("shape scale")
    return FATES.get(type(part)) or MODEL_FATES.get(type(part).__name__.removesuffix("Schema"))


def _dropped(part: Schema, data: Mapping[str, Any], path: Path) -> Iterator[tuple[str, Path]]:
    """Yield the sentence and the path for each field that is given but not written.

    A field of which the table says nothing counts as dropped.
    """
    fates = fates_of(part) or Fates()
    kept = fates.kept.split()
    for name, field in part.fields.items():
        if (value := data.get(field.data_key or name)) in (None, "", [], {}):
            continue
        if name not in kept:
            yield fates.dropped.get(name, f"The field {name} of {{}} is left out."), path
        elif name == "description" and on_one_line(str(value)) != str(value).strip():
            yield "A description is written on one line, with single spaces.", path
        elif parts_of(field):
            yield from _inside(field, value, path)


def _inside(field: fields.Field[Any], value: Any, path: Path) -> Iterator[tuple[str, Path]]:
    if isinstance(field, AnyModel):
        declared = declaration_of(value)
        if declared and declared.name == "success_tree":
            yield _AS_FAULT_TREE, path
        if declared and declared.name in FIRST_TYPES:  # The writer itself says what becomes of a later type.
            yield from _dropped(model_schema(declared), value, path)
    elif isinstance(field, Part):
        yield from _dropped(field.schema, value, path)
    elif isinstance(field, Many):
        for item in value:
            yield from _inside(field.inner, item, path)
    elif isinstance(field, Named) and field.value_field:
        for name, item in value.items():
            yield from _inside(field.value_field, item, (*path, name))
