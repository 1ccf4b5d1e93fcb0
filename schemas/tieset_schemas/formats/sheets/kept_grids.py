"""Lets a caller that needs both a spreadsheet's document and its cells have the file parsed only once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from tieset_schemas.formats.sheets.grid import Grid

_KEPT: ContextVar[dict[Hashable, tuple[list[Grid], list[str]]] | None] = ContextVar("kept_grids", default=None)


@contextmanager
def keeping_grids() -> Iterator[None]:
    """Keep the cells of each file that this thread parses, until the block ends."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def kept_or_parsed(key: Hashable, parse: Callable[[list[str]], list[Grid]], warnings: list[str]) -> list[Grid]:
    """Return the grids that ``parse`` gives, and add its warnings. Within ``keeping_grids`` it runs once for a key."""
    if (kept := _KEPT.get()) is None:
        return parse(warnings)
    if key not in kept:
        own: list[str] = []
        kept[key] = parse(own), own
    grids, own = kept[key]
    warnings += own
    return _copies(grids)


def _copies(grids: list[Grid]) -> list[Grid]:
    """Return copies for a reader, which fills in merged cells and spends from the file's budget."""
    if not grids:
        return []
    budget = replace(grids[0].budget)
    return [replace(grid, budget=budget, rows={at: dict(row) for at, row in grid.rows.items()}) for grid in grids]
