"""What moved between two runs of a study, and why."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tieset_schemas.libraries import meaning, with_units
from tieset_schemas.results import Data, plain
from tieset_schemas.study.fields import keyword

TOP_CUT_SETS = 10
MOST_ROWS = 1000
REST = "The models and other settings"
_SAYS_NOTHING = ("components", "mission_time", "name", "description", "format", "$schema", "targets", "analyses")
_COUNTS = ("diagram_nodes", "steps", "state_count", "row_count", "product_count", "failed_state_count")
Key = tuple[str, str, int, str]  # Model, method, which of several such analyses, figure.


class Change(NamedTuple):
    """One input that differs. ``components`` lists those that change together, as a common-cause group does."""

    label: str
    before: str
    after: str
    components: tuple[str, ...] = ()


def changes(before: Data, after: Data) -> list[Change]:
    """The arguments are the two runs' inputs. Whatever is not a component's data or the mission time is one change."""
    old, new = (_explicit(data) for data in (before, after))
    group = {str(m): name for name, given in (before.get("common_cause") or {}).items() for m in given["members"]}
    together: dict[tuple[str, str, str], list[str]] = {}
    for name in (name for name in old if name in new and old[name] != new[name]):
        if _data_of(old[name]) != _data_of(new[name]):
            title = f"{group[name]} (common cause)" if name in group else name
            together.setdefault((title, *_differences(old[name], new[name])), []).append(name)
    found = [Change(*key, tuple(names)) for key, names in together.items()]
    if before.get("mission_time") != after.get("mission_time"):
        was, now = (str(data.get("mission_time", "none")) for data in (before, after))
        found.append(Change("Mission time", was, now))
    differing = [key for key in {**before, **after} if key not in _SAYS_NOTHING and before.get(key) != after.get(key)]
    differing += ["the list of components"] * (old.keys() != new.keys())
    differing += ["the analyses' options"] * (_options(before) != _options(after))
    return found + [Change(REST, "", f"changed: {', '.join(differing)}")] * bool(differing)


def with_change(before: Data, after: Data, change: Change) -> Data:
    """The earlier inputs with just one change made."""
    old, new = _explicit(before), _explicit(after)
    if change.components:
        return {**before, "components": old | {name: new[name] for name in change.components}}
    if change.label != REST:
        time = with_units({"mttr": after.get("mission_time")}, after.get("time_unit") or "h")
        return {**before, "mission_time": time.get("mttr")}
    time = with_units({"mttr": before.get("mission_time")}, before.get("time_unit") or "h")
    return {**after, "components": {name: old.get(name, new[name]) for name in new}, "mission_time": time.get("mttr")}


def _explicit(data: Data) -> dict[str, Data]:
    unit = data.get("time_unit") or "h"
    return {name: with_units(given, unit) for name, given in (data.get("components") or {}).items()}


def _options(data: Data) -> list[Any]:
    return [(keyword(one["method"]), one["options"]) for one in data.get("analyses") or () if one.get("options")]


def _data_of(entry: Data) -> Any:
    return meaning({key: value for key, value in entry.items() if key != "description"})


def _differences(old: Data, new: Data) -> tuple[str, str]:
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key) and key != "description"]
    return described(old, keys), described(new, keys)


def described(entry: Data, keys: Sequence[str] | None = None) -> str:
    """
    >>> described({"failure_rate": "2 /yr", "mttr": "8 h"})
    'failure rate 2 /yr, mttr 8 h'
    """
    given = {key: entry[key] for key in keys or entry if key in entry}
    texts = {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for key, value in given.items()
    }
    return ", ".join(f"{key.replace('_', ' ')} {text}" for key, text in texts.items())


def keyed(figures: Sequence[Data]) -> dict[Key, Any]:
    """A run's figures, as ``dump_figures`` gives them, under keys that hold across runs."""
    return {
        (*key, name): value
        for key, analysis in _numbered(figures)
        for name, value in analysis["figures"].items()
        if name not in _COUNTS
    }


def _numbered(analyses: Sequence[Data]) -> Iterator[tuple[tuple[str, str, int], Data]]:
    seen: dict[tuple[str, str], int] = {}
    for analysis in analyses:
        key = analysis["model"], analysis["method"]
        seen[key] = seen.get(key, 0) + 1
        yield (*key, seen[key]), analysis


def compared(
    figures: tuple[Sequence[Data], Sequence[Data]],
    results: tuple[Data, Data],
    found: Sequence[Change],
    alone: Mapping[int, Sequence[Data]],
) -> Data:
    """``alone`` has the figures with only one change made, by its position. With one change, none are needed."""
    before, after = map(keyed, figures)
    exact = {key: analysis["exact"] for side in figures for key, analysis in _numbered(side) if not analysis["exact"]}
    singly = {0: after} if len(found) == 1 else {position: keyed(some) for position, some in alone.items()}
    same_unit = results[0]["time_unit"] == results[1]["time_unit"]
    rows, causes = [], list[Data]()
    for key in {**before, **after}:
        old, new, named = before.get(key), after.get(key), {"model": key[0], "method": key[1], "figure": key[3]}
        comparable = _is_number(old) and _is_number(new) and (same_unit or "probability" in key[3])
        move = new - old if comparable else None  # type: ignore[operator]
        relative = plain(move / old) if move is not None and old else None
        rows.append(
            {
                **named,
                "before": old,
                "after": new,
                "change": move,
                "relative_change": relative,
                "exact": key[:3] not in exact,
            }
        )
        if move and len(causes) < 20 * MOST_ROWS:
            effects = {found[at].label: some[key] - old for at, some in singly.items() if _is_number(some.get(key))}
            rest = "Interaction" if len(effects) == len(found) else "Interaction, and inputs that were not tried alone"
            parts = sorted(
                ((label, effect) for label, effect in effects.items() if effect), key=lambda part: -abs(part[1])
            )
            parts += [(rest, move - math.fsum(effects.values()))] * (len(found) != 1)
            causes += [
                {**named, "input": label, "effect": effect, "share": plain(effect / move)} for label, effect in parts
            ]
    return {
        "figures": rows,
        "inputs": [{"input": one.label, "before": one.before, "after": one.after} for one in found],
        "causes": causes,
        "cut_sets": list(_cut_set_moves(*results)),
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _cut_set_moves(before: Data, after: Data) -> Iterator[Data]:
    old, new = (dict(_numbered(results["analyses"])) for results in (before, after))
    for key in (key for key in old if key in new and all("cut_sets" in side[key]["tables"] for side in (old, new))):
        was, now = (_ranks(side[key]["tables"]["cut_sets"]["rows"]) for side in (old, new))
        for members in {**now, **was}:
            inside = [ranks.get(members, math.inf) <= TOP_CUT_SETS for ranks in (was, now)]
            if inside[0] != inside[1]:
                row = {"model": key[0], "components": list(members), "move": "entered" if inside[1] else "left"}
                yield row | {"rank_before": was.get(members), "rank_after": now.get(members)}


def _ranks(rows: list[Data]) -> dict[tuple[str, ...], int]:
    """Ties are put in the order of their names, so that they do not seem to move."""
    sizes = [
        (-float(f"{row.get('probability', row.get('frequency', 0)):.12g}"), tuple(row["components"])) for row in rows
    ]
    ranks: dict[tuple[str, ...], int] = {}
    for _, members in sorted(sizes):
        ranks.setdefault(members, len(ranks) + 1)
    return ranks


def as_tables(comparison: Data) -> dict[str, Data]:
    """The parts of a comparison in the form of a result's tables."""
    notes = {
        "figures": ("What moved", ""),
        "inputs": ("Changed inputs", ""),
        "causes": ("Why it moved", "An input's effect is that of changing it alone. With the interaction they add up."),
        "cut_sets": ("Cut sets that moved", f"Those that entered or left the first {TOP_CUT_SETS}."),
    }
    return {title: as_table(comparison[key], note) for key, (title, note) in notes.items() if comparison[key]}


def as_table(rows: list[Data], note: str = "") -> Data:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [{"name": name, "title": name[:1].upper() + name[1:].replace("_", " "), "unit": ""} for name in names]
    return {"columns": columns, "rows": [names | row for row in rows], "note": note}
