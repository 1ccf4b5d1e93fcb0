"""Finds the type of a model in a document, and the schema that its declaration gives it."""

from functools import lru_cache
from typing import Any

from marshmallow import Schema, ValidationError, fields

from tieset import Field, ModelType
from tieset.contracts.fields import nested_fields
from tieset.contracts.model_registry import model_types
from tieset.model.models import FIRST_TYPES
from tieset_schemas.faults import shown
from tieset_schemas.study.declared import record_schema, title_case
from tieset_schemas.study.fields import Choice, keyword, load_part, read_part

OF_EVERY_MODEL = (Field("type", "name"), Field("description", "text", required=False))


def type_name(model: Any) -> str | None:
    """Return the name of a model's type, however it is spelt, or None if no installed plugin has that name."""
    given = model.get("type") if isinstance(model, dict) else None
    if not isinstance(given, str):
        return None
    if (word := keyword(given)) in model_types().names():
        return word
    return next((one.name for one in model_types().all() if word in one.aliases), None)


def declaration_of(model: Any) -> ModelType | None:
    """Return the declaration of a model's type, or None if that is unknown or its plugin is broken."""
    name = type_name(model)
    return model_types().find(name) if name else None


def why_unavailable(model: Any) -> str:
    """Return why a stored model has no declaration."""
    name = type_name(model)
    if name in model_types().broken:
        return f"the plugin for the model type {name} is broken: {model_types().broken[name]}"
    return f"the plugin for the model type {shown(model.get('type'))} is not installed"


@lru_cache(maxsize=256)
def model_schema(declared: ModelType) -> Schema:
    """Return the schema of a model. The records of a later type are named after it, so that no two names clash."""
    own = title_case(declared.name)
    prefix = "" if declared.name in FIRST_TYPES else own
    return record_schema(f"{own}Model", (*OF_EVERY_MODEL, *declared.fields), prefix)


def severity_classes() -> Field:
    """Return the field of a worksheet's rows that reads and lists the severity classes."""
    return next(one for one in nested_fields(model_types().get("fmea").fields) if one.name == "severity_class")


class AnyModel(fields.Field[Any]):
    """A model, whose ``type`` chooses the schema."""

    def read(self, value: Any) -> dict[str, Any]:
        if type(value) is not dict or (declared := declaration_of(value)) is None:
            raise ValueError("has no known type")
        return read_part(model_schema(declared), {**value, "type": declared.name})

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        if not isinstance(value, dict):
            raise ValidationError(f"must be an object with fields, not {shown(value)}")
        if (declared := declaration_of(value)) is None:
            raise ValidationError({"type": [_why_no_type(value)]})
        return load_part(model_schema(declared), {**value, "type": declared.name})


def _why_no_type(model: dict[str, Any]) -> str:
    names, given = model_types().names(), model.get("type")
    if given is None:
        return f"is missing; it is one of {', '.join(names)}"
    try:
        Choice(names).deserialize(given, "type")
    except ValidationError as error:
        (message,) = error.messages
        may_be_plugin = isinstance(given, str) and not message.endswith("?")
        return f"{message}; if it is a plugin's type, that plugin is not installed" if may_be_plugin else message
    return why_unavailable(model)
