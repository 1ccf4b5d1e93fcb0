"""The study format as JSON Schema, made from the marshmallow schemas: for editors, and for OpenAPI."""

from typing import Any

from marshmallow import Schema, fields

from tieset_schemas.study.fields import Many, Named, Part
from tieset_schemas.study.schema import MODEL_SCHEMAS, AnyModel, LibrarySchema, StudySchema

Data = dict[str, Any]


def study_json_schema(prefix: str = "#/$defs/") -> Data:
    """It describes the canonical spellings. The checks across fields are beyond it."""
    definitions: Data = {}

    def of_object(schema: Schema, name: str = "", **fixed: Any) -> Data:
        name = name or type(schema).__name__.removesuffix("Schema")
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
        if isinstance(field, Part):
            return of_object(field.schema)
        if isinstance(field, Many):
            return {"type": "array", "items": of_field(field.inner), "minItems": int(not field.may_be_empty)}
        if isinstance(field, Named):
            return {"type": "object", "additionalProperties": of_field(field.value_field)}
        if isinstance(field, AnyModel):
            names = {kind: kind.title().replace("_", "") + "Model" for kind in MODEL_SCHEMAS}
            return {
                "oneOf": [
                    of_object(schema, names[kind], type={"const": kind}) for kind, schema in MODEL_SCHEMAS.items()
                ]
            }
        return dict(field.metadata) if field else {}

    of_object(LibrarySchema())
    top = of_object(StudySchema())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Tieset study",
        **top,
        "$defs": definitions,
    }
