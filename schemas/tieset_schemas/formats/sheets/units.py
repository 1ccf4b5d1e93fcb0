"""Finds the unit of each measured column: in its heading, a row under it, a column beside it, or a title."""

import re
from collections.abc import Iterator

from tieset_schemas.document import Document
from tieset_schemas.faults import Fault, shown
from tieset_schemas.formats.sheets.cells import UNFILLED, as_text, has_own_unit
from tieset_schemas.formats.sheets.grid import Percent
from tieset_schemas.formats.sheets.headings import MENTIONED, asides, heading_key, matches, symbol_names
from tieset_schemas.formats.sheets.layout import FMEA, MEASURED_LISTS, NUMBERS, QUANTITIES, Column
from tieset_schemas.formats.sheets.table import Table, starts_with_number
from tieset_schemas.quantities import DURATION, FRACTION, NUMBER, RATE, parse_unit, tidy

UNIT_HEADING = re.compile(r"(.*?)(units?|uom|unitofmeasure|einheit|unite)\d*")
_HARMLESS = re.compile(r"\W*|0 ?(-|to|\.\.+) ?1|\wp?|mean|optional|fraction|decimal|avg|average")
_NO_UNIT = re.compile(r"[-—/ ]*|1|0 ?(-|to|\.\.+) ?1|optional|dimensionless|unitless|no units?|number|count")
_SCALING = re.compile(r"\d ?\^|[x×*] ?1|\be-\d|1e|\b10-\d|1[ ,.]?000|million|thousand|billion")
_SHARE = re.compile(r"(in )?([%‰‱]|per ?cent)")
_SAID_RATE = re.compile(
    r"\bfits?\b(?! (to|for)\b)|\bfpmh\b|(?:[x×] ?)?(?:10\^?-\d+ ?|1?e-\d+ ?)?(?:\bper |/)[^.;)\]]{1,30}"
)


def find_units(table: Table, document: Document) -> None:
    """Set the unit of each measured column, and add a fault for each that is unknown or in doubt."""
    measured = [column for column, match in table.fields.items() if match.column.kind in QUANTITIES]
    if measured:
        _from_row(table, measured)
        _from_columns(table, measured, document)
    for column, match in table.fields.items():
        kind = match.column.kind
        if _is_ratio(match.column) and (scale := _unapplied_scale(table, column)):
            said = f"{shown(scale)} cannot be applied to the {match.column.heading.lower()}"
            document.faults.append(Fault(table.place(column), f"{said}; give each value in full, such as 0.05"))
            table.bad_units.add(column)
        elif (kind in (*QUANTITIES, *MEASURED_LISTS) or match.column.takes_no_unit) and table.sample(column):
            known = len(document.faults)
            if match.column.takes_no_unit:
                _check_has_no_unit(table, column, document)
            else:
                _check(table, column, document)
            if len(document.faults) == known and not table.fields[column].unit and column not in table.unit_columns:
                _from_remarks(table, column, document)
            if len(document.faults) > known:
                table.bad_units.add(column)


def _is_ratio(column: Column) -> bool:
    """Return whether a column has built-in numbers that mean something only as they stand, such as a shape."""
    is_part = column.kind == NUMBER and "." in column.field
    return (is_part or column.kind == NUMBERS) and not column.takes_no_unit


def _unapplied_scale(table: Table, column: int) -> str | None:
    """Return a scale that the heading states and that its cells do not state themselves."""
    cells = table.sample(column)
    has_own_share = all(isinstance(cell, Percent) or as_text(cell).endswith("%") for cell in cells)
    for text in asides(table.headings[column]) if cells else ():
        if _SCALING.search(text) or (_SHARE.fullmatch(text) and not has_own_share):
            return text
    return None


def _from_row(table: Table, measured: list[int]) -> None:
    """Take units from the row under the header, and remove that row, if it holds nothing else."""
    row = table.rows[0][1] if table.rows else {}
    texts = {column: as_text(row[column]).strip("[]() ") for column in measured if column in row}
    units = {column: text for column, text in texts.items() if parse_unit(text)}
    said = units.keys() | {column for column, text in texts.items() if _is_unknown_unit(table, column, text)}
    if said and not any(starts_with_number(text) for column, text in texts.items() if column not in said):
        named = [as_text(cell).lower() for at, cell in row.items() if at not in texts and at in table.fields]
        if all(name.strip("[]():") in (*UNFILLED, "", "unit", "units", "text") for name in named):
            del table.rows[0]
            for column, text in texts.items():
                match = table.fields[column]
                if not (match.is_mapped and match.unit) and text.lower() not in UNFILLED:
                    table.fields[column] = match._replace(unit=text) if column in units else match._replace(remark=text)


def _is_unknown_unit(table: Table, column: int, text: str) -> bool:
    """Return whether a text under a heading, such as "millions", must not be passed over as a caption."""
    takes_no_unit, text = table.fields[column].column.takes_no_unit, tidy(text)
    if starts_with_number(text):
        return takes_no_unit and bool(re.fullmatch(r"10\^-?\d+", text))
    if takes_no_unit and len(table.rows[0][1]) == 1:
        return text not in UNFILLED
    return table.sheet is not FMEA and bool(_SCALING.search(text))


def _from_columns(table: Table, measured: list[int], document: Document) -> None:
    """Take units from columns of them, which are known by their heading or by holding nothing else."""
    for column, heading in table.others.items():
        if table.sheet is FMEA and "model" in table.columns:
            continue
        named, cells = UNIT_HEADING.fullmatch(heading_key(heading)), table.sample(column)
        units = [parse_unit(as_text(cell)) for cell in cells]
        is_bare = column - 1 in measured and all(units) and any(len(as_text(cell)) > 1 for cell in cells)
        owners = [at for at in measured if named and named[1] and named[1] in heading_key(table.headings[at])]
        has_units = any(
            unit and (all(units) or len(as_text(cell)) > 1) for unit, cell in zip(units, cells, strict=True)
        )
        if not (is_bare or (named and (has_units or (owners and cells and not table.mostly(column))))):
            continue
        kinds = {unit.kind for unit in units if unit}
        owners = owners or [at for at in measured if table.fields[at].column.kind in kinds]
        owners = [at for at in owners if at not in table.unit_columns and table.sample(at)]
        rivals = [at for at in owners if at != column - 1 and not _has_unit(table, at)]
        if column - 1 in owners and not rivals:
            owners = [column - 1]
        if len(owners) == 1:
            table.unit_columns[owners[0]] = column
        elif owners or not is_bare:
            message = "it is not clear whose units these are; put them in the headings"
            document.faults.append(Fault(table.place(column), message))


def _has_unit(table: Table, column: int) -> bool:
    beside = UNIT_HEADING.fullmatch(heading_key(table.headings.get(column + 1, "")))
    return bool(table.fields[column].unit or beside or all(map(has_own_unit, table.sample(column))))


def _check(table: Table, column: int, document: Document) -> None:
    match = table.fields[column]
    unit, name = parse_unit(match.unit), match.column.heading.lower()
    kind = MEASURED_LISTS.get(match.column.kind, match.column.kind)
    if match.column.field == "reliability" and match.unit == "%" and all(map(_is_below_one, table.sample(column))):
        document.warnings.append(f"{table.place(column)}: the heading has %, so 0.9 was read as 0.9%, not as 90%.")
    if unit and unit.kind != kind:
        is_time = (unit.kind, kind) == (DURATION, FRACTION) and re.search(r"\d", table.headings[column])
        if is_time or (unit.kind, kind) == (FRACTION, NUMBER):  # As in "Reliability at 1000 h" and "Capacity (%)".
            table.fields[column] = match._replace(unit="")
            return
        document.faults.append(Fault(table.place(column), f"{shown(match.unit)} is not a unit for the {name}"))
    elif match.remark and kind != NUMBER and not (match.is_mapped and match.unit):
        is_name = any(other.column == match.column for other in matches(table.sheet, match.remark))
        is_time = kind == FRACTION and re.fullmatch(r"(\D*[ =])?\d+ ?[a-z]+", match.remark)
        is_harmless = is_name or is_time or _HARMLESS.fullmatch(match.remark)
        if (_SCALING.search(match.remark) and not is_time) if match.unit else not is_harmless:
            said = f"{shown(match.remark)} is not a known unit for the {name}"
            document.faults.append(Fault(table.place(column), f"{said}; reword the heading, or give a mapping"))


def _check_has_no_unit(table: Table, column: int, document: Document) -> None:
    """Add a fault if a unit or a scale is stated for numbers that are read as they stand.

    Even % is not applied, since the plugin may itself count in per cent.
    """
    match = table.fields[column]
    own = match.column
    names = [own.heading, own.field, *own.aliases.split(","), *symbol_names(own)]
    in_names = {aside for name in names for aside in asides(name)}
    keys = {heading_key(name) for name in names} - {""}
    for text in _possible_units(table, column, names):
        if not (text in in_names or heading_key(text) in keys or _NO_UNIT.fullmatch(text)):
            said = f"{shown(text)} cannot be applied to the {own.heading.lower()}, which has no unit or scale"
            advice = f"give the values as the field needs them, under the heading {shown(own.heading)} alone"
            document.faults.append(Fault(table.place(column), f"{said}; {advice}"))
            return
    table.fields[column] = match._replace(unit="")


def _possible_units(table: Table, column: int, names: list[str]) -> Iterator[str]:
    """Yield what is said of a column beyond its names: in its heading, a row of units, or a column of units."""
    match, heading = table.fields[column], table.headings[column]
    in_heading = asides(heading)
    # A mapping vouches for a unit such as °C, but cannot apply a scale.
    yield from (text for text in in_heading if not match.is_mapped or _SCALING.search(text) or text in "%‰‱")
    yield from (tidy(text) for text in (match.unit, match.remark) if text and text != " ".join(in_heading))
    if match.is_mapped and _SCALING.search(tidy(heading)) and not in_heading:
        yield tidy(heading)
    if match.how == MENTIONED:
        known = {word for text in (*names, *in_heading) for word in re.findall(r"[^\W_]+", tidy(text))}
        yield " ".join(word for word in re.findall(r"[^\W_]+", tidy(heading)) if word not in known)
    if UNIT_HEADING.fullmatch(heading_key(table.others.get(column + 1, ""))):
        yield from (text for cell in table.sample(column + 1) if _SCALING.search(text := tidy(as_text(cell))))


def _is_below_one(cell: object) -> bool:
    return bool(re.fullmatch(r"0[.,]\d+", as_text(cell)))


def _from_remarks(table: Table, column: int, document: Document) -> None:
    """Take a column's unit from a title or footnote such as "Rates in FIT", or add a fault if it is in doubt."""
    match = table.fields[column]
    if match.column.kind not in (RATE, DURATION) or all(map(has_own_unit, table.cells(column))):
        return
    notes = {
        (number, at): as_text(cell)[:1000] for number, row in table.rows if len(row) == 1 for at, cell in row.items()
    }
    said = {
        unit: table.grid.place(*place)
        for place, text in (table.remarks | notes).items()
        for unit in _units_in(tidy(text), match.column.kind)
    }
    if not said:
        return
    (unit, place), *_ = said.items()
    if match.column.field == "failure_rate" and len(set(map(parse_unit, said))) == 1:
        table.fields[column] = match._replace(unit=unit)
        document.warnings.append(f"{table.place(column)} states no unit, so {shown(unit)} was taken from {place}.")
    else:
        message = f"the heading states no unit, but {place} says {shown(unit)}; put the unit in the heading"
        document.faults.append(Fault(table.place(column), f"{message}, or give a mapping"))


def _units_in(text: str, kind: str) -> list[str]:
    if kind == DURATION:
        return re.findall(r"(?:\bin |\bunits?: ?)(years|days|months|weeks|minutes|hours)\b", text)
    phrases = (found[0].replace(",", " ").split() for found in _SAID_RATE.finditer(text))
    starts = ([" ".join(words[:length]) for length in range(len(words), 0, -1)] for words in phrases)
    found = (next((start for start in longest if parse_unit(start)), "") for longest in starts)
    return [unit for unit in found if not re.fullmatch(r"(/|per )?[ ]?[ady]?", unit) and "demand" not in unit]
