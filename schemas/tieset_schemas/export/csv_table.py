"""Any table of a result as CSV."""

import csv
import io
from typing import Any

from tieset_schemas.export.words import flat, heading_of
from tieset_schemas.results.plain import Data


def table_csv(table: Data) -> bytes:
    """Return a table as a CSV file.

    It is in UTF-8 with a byte-order mark, which Excel needs. Text that would start a formula gets a leading '.
    """
    writer = csv.writer(text := io.StringIO())
    writer.writerow(_kept_as_text(heading_of(column)) for column in table["columns"])
    writer.writerows([_kept_as_text(flat(row[column["name"]])) for column in table["columns"]] for row in table["rows"])
    return text.getvalue().encode("utf-8-sig")


def _kept_as_text(value: Any) -> Any:
    starts_formula = isinstance(value, str) and value.lstrip(" \n").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if starts_formula else value
