"""Reads the sheets of an OpenDocument file. The libraries for it hide error cells, which must be reported."""

import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from defusedxml.ElementTree import iterparse

from tieset_schemas.document import Unreadable
from tieset_schemas.limits import Limits
from tieset_schemas.sheets.grid import ERROR_TEXT, MOST_COLUMNS, NO_STORED_VALUE, Grid, Percent, check_size, error_cell

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_EXTENDED_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read_ods(archive: zipfile.ZipFile, limits: Limits) -> list[Grid]:
    grids, number = list[Grid](), 1
    with archive.open("content.xml") as source:
        for event, element in iterparse(source, ("start", "end")):
            if event == "start" and element.tag == _TABLE + "table":
                grids.append(Grid(element.get(_TABLE + "name", "")))
                number = 1
            elif event == "end" and element.tag == _TABLE + "table-row":
                repeats, values = int(element.get(_TABLE + "number-rows-repeated", 1)), _row(element, grids[-1], number)
                if values:
                    check_size(grids[-1].name, repeats, repeats * len(values), limits)
                    for offset in range(repeats):
                        grids[-1].add(number + offset, values, limits)
                number += repeats
                element.clear()
    return grids


def _row(row: Any, grid: Grid, number: int) -> dict[int, Any]:
    values, column = dict[int, Any](), 1
    for cell in row:
        repeats = int(cell.get(_TABLE + "number-columns-repeated", 1))
        if cell.tag == _TABLE + "table-cell" and (value := _value(cell)) != "":
            values |= dict.fromkeys(range(column, column + min(repeats, MOST_COLUMNS + 1)), value)
            rows, columns = (int(cell.get(f"{_TABLE}number-{side}-spanned", 1)) for side in ("rows", "columns"))
            if rows * columns > 1:
                grid.merged.append((number, column, number + rows - 1, column + columns - 1))
        column += repeats
    return values


def _value(cell: Any) -> Any:
    kind, formula = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula")
    text = "\n".join("".join(_text(line)) for line in cell.findall(_TEXT + "p"))
    if cell.get(_EXTENDED_TYPE) == "error" or (formula and ERROR_TEXT.fullmatch(text)):
        return error_cell(text)
    if kind in ("float", "currency", "percentage"):
        number = float(cell.get(_OFFICE + "value"))
        if kind == "percentage":
            return Percent(number)
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value") == "true"
    if kind == "date":
        return datetime.fromisoformat(cell.get(_OFFICE + "date-value"))
    if kind == "time":
        return Unreadable(f'is the clock time {text}; write a time as a number with its unit, such as "20 h"')
    return NO_STORED_VALUE if formula and kind is None and not len(cell) else text


def _text(element: Any) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag == _TEXT + "s":
            yield " " * min(int(child.get(_TEXT + "c", 1)), 100)
        else:
            yield {_TEXT + "line-break": "\n", _TEXT + "tab": "\t"}.get(child.tag) or "".join(child.itertext())
        yield child.tail or ""
