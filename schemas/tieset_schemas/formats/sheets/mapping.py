"""A user's own instructions on how to read a file, which override what the reader would work out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from marshmallow import Schema
from openpyxl.utils import get_column_letter

from tieset_schemas.document import Document
from tieset_schemas.formats.sheets.grid import Grid
from tieset_schemas.formats.sheets.headings import EXACT, MAPPED, Match, matches
from tieset_schemas.formats.sheets.layout import Sheet
from tieset_schemas.quantities import parse_unit
from tieset_schemas.study.fields import Choice, Count, Named, Part, Text
from tieset_schemas.study.findings import Findings

IGNORE = "ignore"
MOST_KEYS = 2000


class MappingSchema(Schema):
    """The fields of a mapping, as its user writes them."""

    sheets = Named(Text('What a sheet holds, such as "components" or "fmea", or "ignore".'))
    columns = Named(Text('A field, with its unit in brackets if need be, or "ignore".'), keys=Text())
    cells = Named(Text("What to read in place of the cell. Empty text empties it."), keys=Text())
    header_row = Count(description="The number of the row with the headings.")
    decimal_mark = Choice((".", ","))
    encoding = Text("Of a text file, such as cp1251.")


@dataclass(frozen=True)
class ImportMapping:
    """A checked mapping.

    A key of ``columns`` is a heading, a column's letters, or either of those after "Sheet!".
    """

    sheets: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    cells: Mapping[str, str] = field(default_factory=dict)  # By place, such as "Components!C7".
    header_row: int | None = None
    decimal_mark: str | None = None
    encoding: str | None = None

    def key_for(self, grid: Grid, column: int, heading: str) -> str | None:
        """Return the key of ``columns`` that names a column, if any does.

        A key such as "D" is a heading, if the sheet has one spelt so. "Sheet!D" is always the column.
        """
        if not self.columns:
            return None
        letters, words = get_column_letter(column), " ".join(heading.lower().split())
        keys = [f"{name}!{letters}" for name in (grid.name, grid.label)]
        if letters not in grid.short_texts:
            keys.append(letters)
        if (key := next((key for key in keys if key in self.columns), None)) or not words:
            return key
        within = [f"{name}!{words}".lower() for name in (grid.name, grid.label) if not re.fullmatch("a?[a-z]", words)]
        return next(filter(None, map(self._by_words.get, [*within, words])), None)

    @cached_property
    def _by_words(self) -> dict[str, str]:
        return {" ".join(key.lower().split()): key for key in self.columns}

    def meanings(self, grid: Grid, sheet: Sheet, column: int, heading: str) -> tuple[Match, ...]:
        """Return what a heading means: as instructed, or else as worked out."""
        if (key := self.key_for(grid, column, heading)) is None:
            return matches(sheet, heading)
        bracketed = (text for text in re.findall(r"[(\[](.*?)[)\]]", heading[:300]) if parse_unit(text))
        in_heading = next((match.unit for match in matches(sheet, heading)), "") or next(bracketed, "")
        told = [match for match in matches(sheet, self.columns[key]) if match.how == EXACT]
        return tuple(match._replace(rank=MAPPED, unit=match.unit or in_heading) for match in told[:1])


class _Wrapper(Schema):
    mapping = Part(MappingSchema)


def load_mapping(data: Any) -> ImportMapping:
    """Return the mapping in some plain data, or raise InvalidInput with every fault."""
    findings = Findings(Document({"mapping": data}))
    loaded = findings.load(_WRAPPER).get("mapping") or {}
    if len(loaded.get("columns", ())) > MOST_KEYS:
        findings.fault(("mapping", "columns"), f"a mapping may name at most {MOST_KEYS} columns")
    findings.raise_any()
    return ImportMapping(**loaded)


_WRAPPER = _Wrapper()
NO_MAPPING = ImportMapping()
