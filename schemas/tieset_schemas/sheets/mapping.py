"""A user's own instructions on how to read a file, which override what the reader would work out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from marshmallow import Schema

from tieset_schemas.document import Document
from tieset_schemas.study.fields import Choice, Count, Named, Part, Text
from tieset_schemas.study.findings import Findings

IGNORE = "ignore"


class MappingSchema(Schema):
    sheets = Named(Text('What a sheet holds, such as "components" or "fmea", or "ignore".'))
    columns = Named(Text('A field, with its unit in brackets if need be, or "ignore".'), keys=Text())
    cells = Named(Text("What to read in place of the cell. Empty text empties it."), keys=Text())
    header_row = Count(description="The number of the row with the headings.")
    decimal_mark = Choice((".", ","))
    encoding = Text("Of a text file, such as cp1251.")


@dataclass(frozen=True)
class ImportMapping:
    """A key of ``columns`` is a heading, a column's letters, or either of those after "Sheet!"."""

    sheets: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    cells: Mapping[str, str] = field(default_factory=dict)  # By place, such as "Components!C7".
    header_row: int | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


class _Wrapper(Schema):
    mapping = Part(MappingSchema)


def load_mapping(data: Any) -> ImportMapping:
    findings = Findings(Document({"mapping": data}))
    loaded = findings.load(_Wrapper())
    findings.raise_any()
    return ImportMapping(**loaded.get("mapping", {}))


NO_MAPPING = ImportMapping()
