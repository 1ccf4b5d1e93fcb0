"""A sheet that computes a model's exact result with live formulas: one row for each node of its diagram."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from openpyxl.worksheet.datavalidation import DataValidation

from tieset_schemas.export.book import Book
from tieset_schemas.export.looks import ORANGE, Styled
from tieset_schemas.results.plain import Data

FIRST_ROW = 8
FORMAT = "0.000000E+00"
_HEADINGS = ("Component", "Failure probability", "In the run", "Success probability", None, "Node", "Failed", "Working")


def write_what_if(book: Book, title: str, model: str, diagram: Data) -> None:
    """Add a sheet that computes a model's failure probability from its decision diagram.

    Components are in columns A to D, and the chances of node n being true and false in G and H.
    """
    sheet = book.sheet(title, (34, 20, 20, 20, 4, 8, 16, 16), FIRST_ROW - 1, ORANGE)
    sheet.append([Styled(f"What if: {model}", "section")])
    sheet.append([Styled("Change a yellow cell and the system's figures follow, exactly.", "note")])
    sheet.append([Styled(text, "header") for text in ("System", "Now", "In the run")])
    for side, name in enumerate(("Failure probability", "Success probability")):
        value = diagram["probability"][side]
        sheet.append(
            [name, Styled(value, "bold", FORMAT, _cell_of(diagram["root"] ^ side)), Styled(value, "plain", FORMAT)]
        )
    sheet.append([])
    sheet.append([heading and Styled(heading, "header") for heading in _HEADINGS])
    for component, node in zip_longest(_components(diagram), _nodes(diagram)):
        sheet.append([*(component or [None] * 4), None, *(node or ())])
    last = FIRST_ROW + max(len(diagram["events"]), 1) - 1
    rule = DataValidation("decimal", "0", "1", showErrorMessage=True, error="A probability lies between 0 and 1.")
    rule.add(f"B{FIRST_ROW}:B{last}")
    sheet.page.add_data_validation(rule)
    sheet.page.print_area = f"A1:D{last}"


def _cell_of(edge: int) -> str:
    """Return the cell that holds the chance of an edge, or 0 or 1 for a constant."""
    return str(edge) if edge < 2 else f"{'GH'[edge & 1]}{FIRST_ROW + edge // 2 - 2}"


def _components(diagram: Data) -> Iterator[list[Any]]:
    events = zip(diagram["events"], diagram["failed"], diagram["working"], strict=True)
    for row, (name, failed, working) in enumerate(events, FIRST_ROW):
        # While the cell is unchanged the given value serves, because 1 - x loses the digits of one near 0.
        formula = f"1-B{row}" if failed <= 0.5 else f"IF(B{row}=C{row},{working!r},1-B{row})".upper()
        given = (Styled(failed, look, FORMAT) for look in ("input", "plain"))
        yield [name, *given, Styled(working, "plain", FORMAT, formula)]


def _nodes(diagram: Data) -> Iterator[list[Any]]:
    """Yield the row of each node.

    A node comes after those that it uses. Each formula has its value, for viewers that do not calculate.
    """
    chances = [0.0, 1.0, 0.0, 0.0]  # By edge.
    for number, (event, inner, low, high) in enumerate(diagram["nodes"], 1):
        if event >= 0:
            true, false = f"B{FIRST_ROW + event}", f"D{FIRST_ROW + event}"
            if_true, if_false = diagram["failed"][event], diagram["working"][event]
        else:
            true, false, if_true, if_false = _cell_of(inner), _cell_of(inner ^ 1), chances[inner], chances[inner ^ 1]
        cells: list[Any] = [number]
        for side in (0, 1):
            chances.append(if_true * chances[high ^ side] + if_false * chances[low ^ side])
            formula = f"{true}*{_cell_of(high ^ side)}+{false}*{_cell_of(low ^ side)}"
            cells.append(Styled(chances[-1], "plain", FORMAT, formula))
        yield cells
