"""Reads a model's lists as people type them. A name that is dropped would change the answer, so none may be."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from tieset_schemas.document import Document, Unreadable
from tieset_schemas.faults import Fault, shown
from tieset_schemas.formats.sheets.cells import as_text
from tieset_schemas.formats.sheets.headings import MENTIONED, Match, heading_key
from tieset_schemas.formats.sheets.layout import BLOCKS, LINKS, LISTS, NAMES
from tieset_schemas.formats.sheets.table import Table

_LABEL = re.compile(r"(.*sets?|mcs)?(no|nr|number|id|name)?(?<=.)")
_VOTE = re.compile(r"(\d{1,6}) ?(oo|/|of|out of) ?(\d{1,6})")


def assign_list_columns(table: Table) -> None:
    """Decide which columns make up each list.

    A list runs on under empty headings. Beside a column of members, "Cut set" only labels the row.
    """
    lists = [at for at, match in table.fields.items() if match.column.kind == NAMES and not match.is_mapped]
    labels = [at for at in lists if re.search("sets?$", heading_key(table.headings[at]))]
    for at in labels if len(labels) < len(lists) else ():
        del table.fields[at]
        table.ignored.add(at)
    for at, heading in sorted(table.headings.items()):
        before = table.fields.get(at - 1)
        if not heading and at not in table.ignored and before and before.column.kind in LISTS:
            table.fields.setdefault(at, before)


def check_skipped_names(table: Table, components: Collection[str], document: Document) -> None:
    """Add a fault for an unknown column that names components, or take it as the links' missing component."""
    known = {name.lower() for name in components}
    for at, heading in table.others.items():
        names = [as_text(cell).lower() for cell in table.sample(at)]
        if 2 * sum(name in known for name in names) <= len(names):
            continue
        is_wanted, are_numbers = (
            table.sheet.name == LINKS and "component" not in table.columns,
            all(map(str.isdecimal, names)),
        )
        if is_wanted and not are_numbers:
            table.fields[at] = Match(table.sheet["component"], MENTIONED, 9)
        elif is_wanted or not are_numbers:
            message = f"the column {shown(heading)} names components, but is not a known field"
            document.faults.append(Fault(table.place(at), f"{message}; rename it, or map it to ignore"))


def check_set_labels(table: Table, document: Document) -> None:
    """Add a fault for a set that runs over several rows, as a label that is repeated or left out shows."""
    for at, heading in table.headings.items():
        if at in table.fields or not _LABEL.fullmatch(heading_key(heading.replace("#", "no"))):
            continue
        model = table.columns.get("model", 0)
        for (_, above), (number, row) in pairwise(table.rows):
            if at in above and row.get(at, above[at]) == above[at] and row.get(model) in (None, above.get(model)):
                message = "this row seems to go on with the set above; put each set on one row"
                document.faults.append(Fault(table.grid.place(number, at), message))
                break


def read_gate_type(table: Table, values: dict[str, Any]) -> None:
    """Read a type such as "AND gate" or "2 of 3". In a fault tree, 1oo2 could count failures or successes."""
    if not isinstance(given := values.get("type"), str):
        return
    values["type"] = re.sub(r"(?i)(?<=\w)[ _-](gate|block)$", "", given)
    if not (vote := _VOTE.fullmatch(values["type"].lower())):
        return
    k, n, inputs = int(vote[1]), int(vote[3]), values.get("inputs")
    if isinstance(inputs, list) and len(inputs) != n:
        values["type"] = Unreadable(f"{shown(given)} needs {n} inputs, but there are {len(inputs)}")
    elif values.get("k", k) != k:
        values["type"] = Unreadable(f"{shown(given)} disagrees with k")
    elif table.sheet.name != BLOCKS and vote[2] == "oo" and 2 * k != n + 1:
        values["type"] = Unreadable(f"{shown(given)} could count failed or working inputs; write at_least, with k")
    else:
        values |= {"type": "k_of_n" if table.sheet.name == BLOCKS else "at_least", "k": k}
