"""Checks what a method returned, and puts it in the plain form that the host stores."""

import math
from dataclasses import replace
from numbers import Integral, Real
from typing import cast

from tieset.contracts.figures import declaration
from tieset.contracts.method import Method
from tieset.model.results import TIME, Answer, Cell, Column, Table, Value


def plain_answer(answer: object, method: Method, time_unit: str) -> Answer:
    """Return an answer with its units and titles filled in. Raise on what must not reach a user, such as NaN."""
    if not isinstance(answer, Answer):
        raise TypeError("run did not return a tieset.Answer")
    declared = (declaration(str(name), method.name, method.figures) for name in answer.values)
    units = {figure.name: figure.unit for figure in declared if figure and figure.unit} | dict(answer.units)
    return Answer(
        values={str(name): _value(name, value) for name, value in answer.values.items()},
        tables={str(name): _table(name, table, time_unit) for name, table in answer.tables.items()},
        warnings=tuple(map(str, answer.warnings)),
        approximation=None if answer.approximation is None else str(answer.approximation),
        tolerances={name: float(width) for name, width in answer.tolerances.items()},
        assumptions=tuple(map(str, answer.assumptions)),
        units={name: units[name].replace(TIME, time_unit) for name in answer.values if name in units},
        judged_by={str(name): str(other) for name, other in answer.judged_by.items()},
    )


def _table(name: str, table: Table, time_unit: str) -> Table:
    if any(len(row) != len(table.columns) for row in table.rows):
        raise ValueError(f"a row of {name} does not have one cell per column")
    if len({column.name for column in table.columns}) < len(table.columns):
        raise ValueError(f"two columns of {name} have the same name")
    if table.chart and not {table.chart.x, *table.chart.y} <= {column.name for column in table.columns}:
        raise ValueError(f"the chart of {name} names a column that the table does not have")
    columns = tuple(_column(column, time_unit) for column in table.columns)
    rows = tuple(tuple(_cell(name, cell) for cell in row) for row in table.rows)
    return Table(columns, rows, str(table.note), table.chart)


def _column(column: Column, time_unit: str) -> Column:
    title = column.title or column.name.replace("_", " ").capitalize()
    return replace(column, title=title, unit=column.unit.replace(TIME, time_unit))


def _value(name: str, value: object) -> Value:
    if not isinstance(value, str | Real):
        raise TypeError(f"{name} is a {type(value).__name__}, not a number or text")
    return cast(Value, _cell(name, value))


def _cell(name: str, cell: object) -> Cell:
    if type(cell) is int or (type(cell) is float and cell and cell == cell):
        return cell
    if cell is None or isinstance(cell, str | bool):
        return cell
    if isinstance(cell, tuple | list):
        return tuple(map(str, cell))
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real):
        if math.isnan(cell):
            raise ValueError(f"{name} holds NaN")
        return float(cell) + 0.0  # -0.0 becomes 0.0
    raise TypeError(f"{name} holds a {type(cell).__name__}")
