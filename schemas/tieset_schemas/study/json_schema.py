"""The study format as JSON Schema, made from the marshmallow schemas: for editors, and for OpenAPI."""

from typing import Any

from marshmallow import Schema, fields

from tieset.contracts.model_registry import model_types
from tieset_schemas.study.fields import Many, Named, Part
from tieset_schemas.study.model_schemas import AnyModel, model_schema
from tieset_schemas.study.schema import LibrarySchema, StudySchema

Data = dict[str, Any]


def study_json_schema(prefix: str = "#/$defs/") -> Data:
    """Return the JSON Schema of a study in its canonical spellings. It lacks the checks across fields."""
    definitions: Data = {}

    def of_object(schema: Schema, **fixed: Any) -> Data:
        name = type(schema).__name__.removesuffix("Schema")
        if name not in definitions:
            named = {field.data_key or key: field for key, field in schema.fields.items()}
            definitions[name] = {
                "type": "object",
                "properties": {key: of_field(field) for key, field in named.items()} | fixed,
                "required": [key for key, field in named.items() if field.required],
                "additionalProperties": False,
            }
        return {"$ref": prefix + name}

    def of_field(field: fields.Field[Any] | None) -> Data:
        about = dict(field.metadata) if field else {}
        if isinstance(field, Part):
            return of_object(field.schema) | about
        if isinstance(field, Many):
            return {"type": "array", "items": of_field(field.inner), "minItems": int(not field.may_be_empty)} | about
        if isinstance(field, Named):
            return {"type": "object", "additionalProperties": of_field(field.value_field)} | about
        if isinstance(field, AnyModel):
            return {"oneOf": [of_object(model_schema(one), type={"const": one.name}) for one in model_types().all()]}
        return about

    of_object(LibrarySchema())
    top = of_object(StudySchema())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Tieset study",
        **top,
        "$defs": definitions,
    }
