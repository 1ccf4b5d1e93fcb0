"""One page of a table, filtered and sorted. The state is in the address, so every view of a table has a link."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode

from flask import request

from tieset_schemas.export.words import flat, in_words
from tieset_server.web.forms.submitted import number_in
from tieset_service.records import Data

SIZES = (10, 50, 200)
COLUMNS_ON_PAPER, REPEATED = 9, 2
_STATE = ("table", "sort", "down", "page", "rows", "find", "done")
_NUMBERS = {"inf": float("inf"), "-inf": float("-inf")}
_PRIORITIES = {"L": 1, "M": 2, "H": 3}
# By column: what a cell is sorted by, where that is not the cell itself.
Measures = Mapping[str, Callable[[Any], Any]]
# By column: takes a row's position in the whole table, and the row.
Links = Mapping[str, Callable[[int, Data], str | None]]


@dataclass(frozen=True)
class Page:
    """``rows`` have their positions in the whole table. ``state`` holds those of _STATE that are set."""

    id: str
    table: Data
    rows: list[tuple[int, Data]]
    found: int
    first: int
    size: int
    state: Data
    numeric: set[str]
    links: Links = field(default_factory=dict)
    sizes: tuple[int, ...] = SIZES

    @property
    def number(self) -> int:
        return self.first // self.size + 1

    @property
    def pages(self) -> int:
        return -(-self.found // self.size)

    def bands(self) -> list["Page"]:
        """Cut a wide table into bands that fit on paper. Each band repeats the first columns."""
        columns, step = self.table["columns"], COLUMNS_ON_PAPER - REPEATED
        parts = [columns[:REPEATED] + columns[at : at + step] for at in range(REPEATED, len(columns), step)] or [
            columns
        ]
        return [
            replace(self, id=f"{self.id}-{at}", table=self.table | {"columns": part}) for at, part in enumerate(parts)
        ]

    def arguments(self, **changes: Any) -> list[tuple[str, Any]]:
        kept = [(name, value) for name, value in request.args.items(multi=True) if name not in _STATE]
        state = {"table": self.id, **self.state, "page": None, **changes}
        return kept + [(name, value) for name, value in state.items() if value]

    def address(self, **changes: Any) -> str:
        return f"?{urlencode(self.arguments(**changes))}#{self.id}"

    def sorting(self, place: int) -> str:
        """Return the address that sorts by a column. Numbers go downwards first, since the largest matter most."""
        usual = self.table["columns"][place - 1]["name"] in self.numeric
        return self.address(
            sort=place, down=int(not self.state.get("down") if self.state.get("sort") == place else usual)
        )


def paged(
    id: str, table: Data, size: int = SIZES[0], links: Links | None = None, measures: Measures | None = None
) -> Page:
    """Return the page of a table that the address asks for. The address speaks only of the table that it names."""
    state: Data = {}
    table = in_words(table)
    if request.args.get("table") == id:
        state = {name: number_in(name) for name in ("sort", "down", "page", "rows")}
        state["find"] = request.args.get("find", "").strip()
    size, rows = state["rows"] if state.get("rows") in SIZES else size, list(enumerate(table["rows"]))
    if wanted := state.get("find", "").casefold():
        rows = [(at, row) for at, row in rows if wanted in _searchable(row)]
    if 1 <= state.get("sort", 0) <= len(table["columns"]):
        name = table["columns"][state["sort"] - 1]["name"]
        rows = _sorted(rows, name, bool(state["down"]), (measures or {}).get(name, flat))
    first = size * max(min(state.get("page", 0) - 1, (len(rows) - 1) // size), 0)
    shown = rows[first : first + size]
    numeric = {name for row in table["rows"][:50] for name, cell in row.items() if type(cell) in (int, float)}
    return Page(id, table, shown, len(rows), first, size, state, numeric, links or {})


def _searchable(row: Data) -> str:
    return "\n".join([str(flat(cell)) for cell in row.values() if cell is not None]).casefold()


def _sorted(
    rows: list[tuple[int, Data]], name: str, down: bool, measure: Callable[[Any], Any]
) -> list[tuple[int, Data]]:
    """Sort rows by a column. Empty cells come last either way."""
    filled = [pair for pair in rows if pair[1][name] is not None]
    ranks = _PRIORITIES if name.startswith("action_priority") else _NUMBERS
    filled.sort(key=lambda pair: _key(measure(pair[1][name]), ranks), reverse=down)
    return filled + [pair for pair in rows if pair[1][name] is None]


def _key(cell: Any, ranks: Mapping[str, float]) -> tuple[bool, Any]:
    """Return a key that sorts numbers before text, and P2 before P10."""
    if isinstance(cell, str) and cell not in ranks:
        return True, re.sub(r"\d+", lambda digits: digits[0].zfill(12), cell.casefold())
    return False, ranks.get(cell, cell)
