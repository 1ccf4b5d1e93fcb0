"""Cells that a mapping corrects. The file still holds the old value, so each correction leaves a warning."""

import re
from collections.abc import Mapping, Sequence

from openpyxl.utils import column_index_from_string

from tieset_schemas.document import Unreadable
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.formats.sheets.cells import as_text
from tieset_schemas.formats.sheets.grid import Grid


def cell_at(place: str, grids: Sequence[Grid]) -> tuple[Grid, int, int] | None:
    """Return the sheet, row and column of a place such as "Components!C7"."""
    found = re.fullmatch(r"(.*)!([A-Z]{1,3})([1-9][0-9]{0,6})", place)
    grid = next((grid for grid in grids if found and found[1] in (grid.label, grid.name)), None)
    return (grid, int(found[3]), column_index_from_string(found[2])) if found and grid else None


def correct_cells(grids: Sequence[Grid], cells: Mapping[str, str], warnings: list[str]) -> None:
    """Replace some cells of the grids, and add a warning for each."""
    for place, text in cells.items():
        if not (cell := cell_at(place, grids)):
            raise InvalidInput.at("mapping.cells", f'{shown(place)} is not a cell of the file, such as "Components!C7"')
        grid, number, column = cell
        row, is_new = grid.rows.get(number, {}), number not in grid.rows
        old = row.get(column, "")
        grid.add(number, dict(sorted({**row, column: text}.items())))
        if not text.strip() and row.keys() <= {column}:
            grid.rows.pop(number, None)
        if is_new:
            grid.rows = dict(sorted(grid.rows.items()))
        was = "an unreadable value" if isinstance(old, Unreadable) else shown(as_text(old))
        warnings.append(f"{place} was corrected to {shown(text)} on import; the file has {was}.")
