"""A model's own fields as tables, in the plain form that a result's tables have."""

from collections.abc import Iterable, Sequence
from typing import Any

from tieset import Field
from tieset_schemas.results.plain import Data, title_of
from tieset_schemas.study.model_schemas import declaration_of
from tieset_schemas.study.model_values import model_with_units

SETTINGS = "Fields"


def model_tables(model: Data, time_unit: str) -> list[tuple[str, Data]]:
    """Return the titles and the tables that show a model as it was given: its single values, then each list or table.

    A model whose plugin is missing has no declaration, so all its fields stand in the first table.
    """
    declared, given = declaration_of(model), model_with_units(model, time_unit)
    fields = declared.fields if declared else [Field(name, "value") for name in given if name != "type"]
    if declared:
        fields = (Field("description", "text"), *fields)
    values = [(one, value) for one in fields if (value := _value_of(one, given)) is not None]
    settings = [[_title(one), _cell(value)] for one, value in values if one.item is None]
    tables = [(SETTINGS, _table(["Field", "Value"], settings))] if settings else []
    return tables + [(_title(one), _rows(one.item, value)) for one, value in values if one.item]


def _value_of(field: Field, record: Data) -> Any:
    value = record.get(field.name)
    return field.default if value is None else value


def _rows(item: Field, held: Data | list[Any]) -> Data:
    is_named = isinstance(held, dict)
    entries = held.items() if isinstance(held, dict) else enumerate(held, 1)
    titles = ["Name" if is_named else "Position", *map(_title, item.fields or [item])]
    if not item.fields:
        return _table(titles, ([key, _cell(value)] for key, value in entries))
    return _table(titles, ([key, *(_cell(_value_of(one, row or {})) for one in item.fields)] for key, row in entries))


def _table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> Data:
    names = [f"column_{number}" for number in range(len(titles))]
    return {
        "columns": [{"name": name, "title": title, "unit": ""} for name, title in zip(names, titles, strict=True)],
        "rows": [dict(zip(names, row, strict=True)) for row in rows],
        "note": "",
    }


def _title(field: Field) -> str:
    return field.title or title_of(field.name)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return [_text(item) for item in value]
    if isinstance(value, dict):
        return [f"{key}: {_text(item)}" for key, item in value.items() if item is not None]
    return value


def _text(value: Any) -> str:
    return f"({', '.join(_cell(value))})" if isinstance(value, list | dict) else str(value)
