"""A sheet that computes a model's exact result with live formulas: one row for each node of its diagram."""

from openpyxl.worksheet.datavalidation import DataValidation

from tieset_schemas.export.book import Book, Styled
from tieset_schemas.results import Data

FIRST_ROW = 8
FORMAT = "0.000000E+00"


def write_what_if(book: Book, title: str, model: str, diagram: Data) -> None:
    """Components are in columns A to D, and the chances of node n being true and false in G and H."""

    def chance(edge: int) -> str:
        return str(edge) if edge < 2 else f"{'GH'[edge & 1]}{FIRST_ROW + edge // 2 - 2}"

    def formula(text: str, look: str = "plain") -> Styled:
        return Styled(f"={text}", look, FORMAT, is_formula=True)

    sheet = book.sheet(title, (32, 20, 20, 20, 4, 8, 16, 16), FIRST_ROW - 1, "D9822B")
    book.append(sheet, [Styled(f"What if: {model}", "section")])
    book.append(sheet, [Styled("Change a yellow cell and the system's figures follow, exactly.", "note")])
    book.append(sheet, [Styled(text, "header") for text in ("System", "Now", "In the run")])
    for side, name in enumerate(("Failure probability", "Success probability")):
        now, then = (
            formula(chance(diagram["root"] ^ side), "bold"),
            Styled(diagram["probability"][side], "plain", FORMAT),
        )
        book.append(sheet, [name, now, then])
    book.append(sheet, [])
    headings = (
        "Component",
        "Failure probability",
        "In the run",
        "Success probability",
        None,
        "Node",
        "Failed",
        "Working",
    )
    book.append(sheet, [heading and Styled(heading, "header") for heading in headings])
    for index in range(max(len(diagram["events"]), len(diagram["nodes"]))):
        row, cells = FIRST_ROW + index, list[object]([None] * 5)
        if index < len(diagram["events"]):
            failed = diagram["failed"][index]
            # While the cell is unchanged the given value serves, because 1 - x loses the digits of one near 0.
            working = f"1-B{row}" if failed <= 0.5 else f"IF(B{row}=C{row},{diagram['working'][index]!r},1-B{row})"
            cells[:4] = (
                diagram["events"][index],
                Styled(failed, "input", FORMAT),
                Styled(failed, "plain", FORMAT),
                formula(working),
            )
        if index < len(diagram["nodes"]):
            event, inner, low, high = diagram["nodes"][index]
            true, false = (
                (f"B{FIRST_ROW + event}", f"D{FIRST_ROW + event}") if event >= 0 else (chance(inner), chance(inner ^ 1))
            )
            cells += [
                index + 1,
                *(formula(f"{true}*{chance(high ^ side)}+{false}*{chance(low ^ side)}") for side in (0, 1)),
            ]
        book.append(sheet, cells)
    rule = DataValidation("decimal", "0", "1", showErrorMessage=True, error="A probability lies between 0 and 1.")
    rule.add(f"B{FIRST_ROW}:B{FIRST_ROW + max(len(diagram['events']), 1) - 1}")
    sheet.data_validations.append(rule)
