"""Two people's edits of one thing: how they merge, and who changed what since a form was opened."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from tieset_schemas.faults import json_path, shown
from tieset_schemas.results.input_changes import described
from tieset_server.context import team
from tieset_server.web.forms.submitted import as_typed
from tieset_server.web.forms.units import size_of
from tieset_service.records import Data

MINE, THEIRS = "mine", "theirs"
MOST_VERSIONS, MOST_CHANGES = 10, 12
Field = tuple[str, ...]


def same(one: Any, other: Any) -> bool:
    """Return whether two values mean the same, as "1 day" and "24 h" do. None is a value that is not given."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one == other or all(same(one.get(key), other.get(key)) for key in one.keys() | other.keys())
    if one == other or one is None or other is None:
        return bool(one == other)
    first, second = size_of(one), size_of(other)
    return bool(first and second and first[0] == second[0] and math.isclose(first[1], second[1], rel_tol=1e-14))


def merge(base: Any, mine: Any, theirs: Any, winner: str = MINE, path: Field = ()) -> tuple[Any, list[Field]]:
    """Merge two edits of ``base`` field by field. Also return the fields that both changed, where ``winner`` decides.

    >>> merge({"a": 1, "b": 1, "c": 1}, {"a": 2, "b": 1, "c": 2}, {"a": 1, "b": 3, "c": 3})
    ({'a': 2, 'b': 3, 'c': 2}, [('c',)])
    """
    if mine == base:
        return theirs, []
    if same(theirs, base) or same(mine, theirs):
        return mine, []
    if same(mine, base):
        return theirs, []
    if not all(isinstance(side, dict) for side in (base, mine, theirs)):
        return (mine if winner == MINE else theirs), [path]
    merged, clashes = {}, []
    for key in {**mine, **theirs}:
        value, found = merge(base.get(key), mine.get(key), theirs.get(key), winner, (*path, key))
        clashes += found
        if value is not None:
            merged[key] = value
    return merged, clashes


def value_at(data: Any, path: Field) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def in_words(value: Any) -> str:
    """Return a value as a message shows it."""
    if isinstance(value, list):
        text = "; ".join(map(in_words, value))
    elif isinstance(value, dict):
        text = described(value)
    else:
        text = "" if value is None else as_typed(value)
    return f"{text[:200]}…" if len(text) > 200 else text or "(none)"


def differing(old: Any, new: Any, path: Field = ()) -> Iterator[Field]:
    """Yield each field whose value differs."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from differing(old.get(key), new.get(key), (*path, key))
    elif not same(old, new):
        yield path


def label_of(path: Field, labels: Mapping[str, str]) -> str:
    return labels.get(".".join(path), json_path(path))


def changes_between(old: Data, new: Data, labels: Mapping[str, str], of: str = "") -> list[str]:
    """Describe each field that differs, as in "MTTR of Pump: 4 h → 8 h"."""
    return [
        f"{label_of(path, labels)}{of}: {in_words(value_at(old, path))} → {in_words(value_at(new, path))}"
        for path in differing(old, new)
    ]


def note(by: str | None, time: float | None, where: str, changes: list[str]) -> Data:
    """Return one person's changes, as the macro ``meanwhile`` shows them."""
    if len(changes) > MOST_CHANGES:
        changes = [*changes[:MOST_CHANGES], f"and {len(changes) - MOST_CHANGES:,} more changes"]
    return {"by": by or "Someone", "time": time, "where": where, "changes": changes}


def library_notes(name: str, since: int, until: int, labels: Mapping[str, str], entry: str | None = None) -> list[Data]:
    """Say who changed what in the versions after ``since``: in one entry, or in all of them."""
    notes: list[Data] = []
    for number in range(until, since, -1):
        version = team().libraries.version(name, number)
        touched = [one for one in (*version.changed, *version.removed, *version.added) if entry in (None, one)]
        if not touched:
            continue
        if len(notes) == MOST_VERSIONS:
            notes.append(note(version.by, version.time, f"version {number}", ["this and earlier changes"]))
            break
        old = team().libraries.entries(name, number - 1) if number > 1 else {}
        new, changes = team().libraries.entries(name, number), []
        for one in touched[:MOST_CHANGES]:
            if one not in old:
                changes.append(f"added {shown(one)}, with {in_words(new[one])}")
            elif one in new:
                changes += changes_between(old[one], new[one], labels, f" of {one}")
            elif twin := next((other for other in version.added if same(new[other], old[one])), None):
                changes.append(f"removed {shown(one)} and added {shown(twin)} with the same data, as a renaming does")
            else:
                changes.append(f"removed {shown(one)}")
        changes += touched[MOST_CHANGES:]  # They are only counted.
        notes.append(note(version.by, version.time, f"version {number}", changes))
    return notes[::-1]


def revision_content(study_id: str, number: int) -> Data:
    """Return a revision's document, with the analyses that it runs."""
    stored = team().studies.revision(study_id, number)
    analyses = [
        f"{method} on {model}" + (f" ({described(options)})" if options else "")
        for model, method, options in stored.analyses
    ]
    return stored.data | {"analyses": analyses}


def revision_notes(study_id: str, since: int, until: int) -> list[Data]:
    """Say who changed what in a study's revisions after ``since``. The last few are told apart."""
    makers = {run.revision: run for run in team().runs.listed(study_id, None, 200).items if run.reason == "revised"}
    labels = {"name": "Name", "mission_time": "Mission time", "analyses": "Methods", "targets": "Targets"}
    notes, before = [], revision_content(study_id, since)
    for number in range(max(since + 1, until - MOST_VERSIONS + 1), until + 1):
        after = revision_content(study_id, number)
        run = makers.get(number) if number == since + 1 else None
        where = f"revision {number}" if number == since + 1 else f"revisions {since + 1} to {number}"
        changes = changes_between(before, after, labels) or ["saved it again with no change"]
        notes.append(note(run.by, run.created, where, changes) if run else note(None, None, where, changes))
        before, since = after, number
    return notes
