"""What moved between two runs of a study, and why."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from tieset.contracts.figures import OF_WORK, declaration
from tieset.model.thresholds import rounded
from tieset_schemas.results.corrections import correction_line
from tieset_schemas.results.input_changes import Change
from tieset_schemas.results.plain import Data, plain
from tieset_schemas.results.plugin_versions import VersionChange, version_changes
from tieset_schemas.results.stored_figures import (
    direction,
    figure_in,
    is_number,
    label_in,
    numbered,
    own_figures,
    unit_in,
)

TOP_CUT_SETS = 10
MOST_CAUSES = 20_000
SOFTWARE = "The version of Tieset or of a method"
LAW_OR_TYPE = "The version of a law or of a model type"
ANY_SOFTWARE = "The versions of Tieset and its plugins"
REREAD = "The corrected reading of the Open-PSA file, with any other change to the models"
_NOT_SHOWN = ("occurrence", "title", "assumptions")
Key = tuple[str, str, int, str]  # Model, method, which of several such analyses, figure.


def keyed(figures: Sequence[Data]) -> dict[Key, Any]:
    """Return a run's figures, as ``dump_figures`` gives them, under keys that hold across runs."""
    return {
        (*key, name): value
        for key, analysis in numbered(figures)
        for name, value in analysis["figures"].items()
        if name not in OF_WORK
    }


def key_of(figure: Data) -> Key:
    """Return the key of a headline, or of a row that ``side_by_side`` gives."""
    return figure["model"], figure["method"], figure["occurrence"], figure["figure"]


def side_by_side(before: Sequence[Data], after: Sequence[Data], keys: Iterable[Key]) -> Iterator[Data]:
    """Yield some figures of two runs side by side, each with what its declaration says of it."""
    earlier, later = dict(numbered(before)), dict(numbered(after))
    for model, method, occurrence, name in keys:
        sides = [side.get((model, method, occurrence), {"figures": {}}) for side in (earlier, later)]
        old, new = (side["figures"].get(name) for side in sides)
        givers = [side for side in sides if name in side["figures"]]
        analysis, has_one_unit = givers[-1], len({unit_in(side, name) for side in givers}) == 1
        yield {
            **{"model": model, "method": method, "figure": name, "before": old, "after": new},
            "exact": all(side["exact"] for side in givers),
            "occurrence": occurrence,
            "title": label_in(analysis, name),
            "unit": unit_in(analysis, name) if has_one_unit else None,
            "assumptions": analysis.get("assumptions"),
            "direction": direction(figure_in(analysis, name), old, new) if has_one_unit else None,
        }


def software_differs(before: Data, after: Data) -> bool:
    """Return whether two results come from different versions of Tieset, or of a method, a law or a model type."""
    return _tieset_or_method_differs(before, after) or bool(_changed_plugins(before, after))


def _changed_plugins(before: Data, after: Data) -> list[VersionChange]:
    return list(version_changes(before.get("plugin_versions", ()), after.get("plugin_versions", ())))


def _software_inputs(before: Data, after: Data) -> Iterator[Data]:
    """Yield the changes of software, as rows of the changed inputs."""
    if _tieset_or_method_differs(before, after):
        yield {"input": SOFTWARE, "before": "", "after": "changed"}
    for one in _changed_plugins(before, after):
        yield {"input": LAW_OR_TYPE, "before": f"{one.name} {one.before}", "after": f"{one.name} {one.after}"}


def _tieset_or_method_differs(before: Data, after: Data) -> bool:
    old, new = ({one["method"]: one["version"] for one in results["analyses"]} for results in (before, after))
    changed = any(old[method] and new.get(method) not in (None, "", old[method]) for method in old)
    return changed or before["versions"]["tieset"] != after["versions"]["tieset"]


def compared(
    figures: tuple[Sequence[Data], Sequence[Data]],
    results: tuple[Data, Data],
    found: Sequence[Change],
    alone: Mapping[int, Sequence[Data]],
    corrections: tuple[Sequence[Data], Sequence[Data]] = ((), ()),
    changed_methods: Collection[str] = (),
) -> Data:
    """Return the comparison of two runs: their figures, the changed inputs, and the causes of each move.

    ``alone`` has the figures with only one change made, by its position, and at -1 those with none.

    The latter are needed only if the software differs. Otherwise, with just one change, no others are either.
    ``corrections`` has those that each run lacks. ``changed_methods`` have another version than in the later run.
    """
    before, after = map(keyed, figures)
    singly, upgraded = {position: keyed(some) for position, some in alone.items()}, software_differs(*results)
    lacking, today = _lacking(*corrections), singly.get(-1, before)
    between = [one for one in lacking if one["run"] != "both"]
    # Each change is tried by today's methods, which cannot explain a move to a figure that they would not give.
    outdated = {*changed_methods, *(one["method"] for one in corrections[1])} if singly else set()
    software = list(_software_inputs(*results))
    changed = {row["input"] for row in software}
    if any(one["kind"] == "reading" for one in between):
        found = [one._replace(label=REREAD) if one.is_rest else one for one in found]
    if upgraded and not found:
        singly = {-1: after}
    elif not upgraded:
        singly.pop(-1, None)
        singly = {-1: before} | ({0: after} if len(found) == 1 else singly)
    same_unit, rows, causes = results[0]["time_unit"] == results[1]["time_unit"], [], list[Data]()
    keys, analyses = {**before, **after}, dict(numbered(figures[1]))
    for key, row in zip(keys, side_by_side(*figures, keys), strict=True):
        old, new = row["before"], row["after"]
        named = {name: row[name] for name in ("model", "method", "figure", "occurrence", "title")}
        comparable = is_number(old) and is_number(new) and row["unit"] is not None
        if comparable and not same_unit and not _is_timeless(analyses[key[:3]], key[3]):
            comparable, row["direction"] = False, None
        move = new - old if comparable else None
        relative = plain(move / old) if move is not None and old else None
        rows.append(row | {"change": move, "relative_change": relative})
        if move and len(causes) < MOST_CAUSES:
            tried = {position: some[key] for position, some in singly.items() if is_number(some.get(key))}
            if key[1] in outdated and (upgraded or rounded(today.get(key, math.nan)) != rounded(before[key])):
                tried = {}
            parts = _parts(old, move, found, tried, _software(key[1], between, changed))
            causes += [named | {"input": name, "effect": part, "share": plain(part / move)} for name, part in parts]
    inputs = [{"input": one.label, "before": one.before, "after": one.after} for one in found] + software
    moves = list(_cut_set_moves(*results))
    return {"figures": rows, "inputs": inputs, "causes": causes, "cut_sets": moves, "corrections": lacking}


def _lacking(before: Sequence[Data], after: Sequence[Data]) -> list[Data]:
    """Return each correction once, with the ``run`` that lacks it: before, after or both."""
    earlier = [one | {"run": "both" if one in after else "before"} for one in before]
    return earlier + [one | {"run": "after"} for one in after if one not in before]


def _software(method: str, corrections: Sequence[Data], changed: Collection[str]) -> str:
    """Return the name for a move that a method makes with the same inputs. ``changed`` names what else differs."""
    if LAW_OR_TYPE in changed:
        return ANY_SOFTWARE if SOFTWARE in changed else LAW_OR_TYPE
    versions = dict.fromkeys(one["version"] for one in corrections if one["method"] == method)
    return f"The correction of {method} in version {' and '.join(versions)}" if versions else SOFTWARE


def _parts(
    old: Any, move: float, found: Sequence[Change], tried: Mapping[int, float], software: str
) -> list[tuple[str, float]]:
    """Return each cause of one figure's move, the largest first, and then what remains. They add up to the move."""
    tried = tried if -1 in tried else {}
    effects = [
        (found[at].label, value - tried[-1]) if at >= 0 else (software, value - old) for at, value in tried.items()
    ]
    parts = sorted((part for part in effects if part[1]), key=lambda part: -abs(part[1]))
    rest = move - math.fsum(effect for _, effect in parts)
    if len(tried) <= len(found):
        return [*parts, ("Interaction, and inputs that were not tried alone", rest)]
    if len(found) > 1:
        return [*parts, ("Interaction", rest)]
    if abs(rest) > 1e-9 * abs(move):
        parts.append(("Not explained by any input", rest))
    return parts


def _is_timeless(analysis: Data, name: str) -> bool:
    """Return whether a figure is declared to be the same in any unit of time."""
    is_declared = declaration(name, analysis["method"], own_figures(analysis)) is not None
    return is_declared and figure_in(analysis, name).kind not in ("time", "rate")


def _cut_set_moves(before: Data, after: Data) -> Iterator[Data]:
    old, new = (dict(numbered(results["analyses"])) for results in (before, after))
    for key in (key for key in old if key in new and all("cut_sets" in side[key]["tables"] for side in (old, new))):
        was, now = (_ranks(side[key]["tables"]["cut_sets"]["rows"]) for side in (old, new))
        for members in {**now, **was}:
            inside = [ranks.get(members, math.inf) <= TOP_CUT_SETS for ranks in (was, now)]
            if inside[0] != inside[1]:
                row = {"model": key[0], "components": list(members), "move": "entered" if inside[1] else "left"}
                yield row | {"rank_before": was.get(members), "rank_after": now.get(members)}


def _ranks(rows: list[Data]) -> dict[tuple[str, ...], int]:
    """Return each cut set's rank. Ties are put in the order of their names, so that they do not seem to move."""
    sizes = [
        (-float(f"{row.get('probability', row.get('frequency', 0)):.12g}"), tuple(row["components"])) for row in rows
    ]
    ranks: dict[tuple[str, ...], int] = {}
    for _, members in sorted(sizes):
        ranks.setdefault(members, len(ranks) + 1)
    return ranks


def as_tables(comparison: Data) -> dict[str, Data]:
    """Return the parts of a comparison in the form of a result's tables."""
    notes = {
        "figures": ("What moved", ""),
        "inputs": ("Changed inputs", ""),
        "causes": ("Why it moved", "An input's effect is that of changing it alone. With the interaction they add up."),
        "cut_sets": ("Cut sets that moved", f"Those that entered or left the first {TOP_CUT_SETS}."),
    }
    parts = comparison | {key: readable(comparison[key]) for key in ("figures", "causes")}
    tables = {title: as_table(parts[key], note) for key, (title, note) in notes.items() if parts[key]}
    if lacking := comparison.get("corrections"):
        rows = [{"run": one["run"], "what_was_wrong": correction_line(one)} for one in lacking]
        return {"Corrections": as_table(rows, "These runs may be wrong: Tieset has been corrected since.")} | tables
    return tables


def readable(rows: list[Data]) -> list[Data]:
    """Return rows about figures as readers see them: with titles, and with analyses of one method told apart."""
    shown = []
    for row in rows:
        method = row["method"] if row.get("occurrence", 1) == 1 else f"{row['method']} {row['occurrence']}"
        if row.get("assumptions"):
            method += f" ({'; '.join(row['assumptions'])})"
        kept = {name: value for name, value in row.items() if name not in _NOT_SHOWN}
        shown.append(kept | {"method": method, "figure": row.get("title", row["figure"])})
    return shown


def as_table(rows: list[Data], note: str = "") -> Data:
    """Return rows in the form of a result's table, with a column for each key."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [{"name": name, "title": name[:1].upper() + name[1:].replace("_", " "), "unit": ""} for name in names]
    return {"columns": columns, "rows": [names | row for row in rows], "note": note}
