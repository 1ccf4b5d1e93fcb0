"""How the inputs of two runs differ, as changes that can each be made alone."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from tieset.model.wording import some_of
from tieset_schemas.quantities import DURATION
from tieset_schemas.results.plain import Data
from tieset_schemas.study.fields import Quantity
from tieset_schemas.study.libraries import meaning, with_units
from tieset_schemas.study.model_schemas import declaration_of
from tieset_schemas.study.model_values import is_of_later_type, model_with_units, references_in, values_by_place

REST = "The models and other settings"
MOST_VALUES = 8  # Of one model, in the text of its change.
_SAYS_NOTHING = ("name", "description", "format", "$schema", "targets", "analyses", "libraries", "components")


class Change(NamedTuple):
    """One change of the inputs. It replaces the ``names`` in a ``section``, or with no names the whole section."""

    label: str
    before: str
    after: str
    section: str = ""
    names: tuple[str, ...] = ()

    @property
    def is_rest(self) -> bool:
        """Whether it is everything that the other changes leave."""
        return not self.section


class Inputs:
    """Two runs' inputs. ``origins`` has the library entry of each component that has one in both."""

    def __init__(self, before: Data, after: Data, origins: Mapping[str, str], same_options: bool) -> None:
        self.before, self.after = _with_units(before), _with_units(after)
        self.origins, self.same_options = origins, same_options

    @classmethod
    def of(cls, before: Data, after: Data) -> "Inputs":
        """Return the inputs of two runs. Each has ``inputs``, ``origins`` and ``analyses`` (model, method, options)."""
        origins = {name: entry for name, entry in before["origins"].items() if after["origins"].get(name) == entry}
        shared = {(one[0], one[1]) for one in before["analyses"]} & {(one[0], one[1]) for one in after["analyses"]}
        old, new = ([one for one in job["analyses"] if (one[0], one[1]) in shared] for job in (before, after))
        return cls(before["inputs"], after["inputs"], origins, sorted(map(repr, old)) == sorted(map(repr, new)))

    @cached_property
    def changes(self) -> list[Change]:
        found = [*self._components(), *self._others(), *self._models()]
        old, new = self.before, _with_changes(self.after, self.before, found)
        differing = [
            _part(key, old.get(key), new.get(key))
            for key in {**old, **new}
            if key not in (*_SAYS_NOTHING, "mission_time") and (old.get(key) or None) != (new.get(key) or None)
        ]
        if old["components"].keys() != new["components"].keys():
            differing.append("the list of components")
        if not self.same_options:
            differing.append("the analyses' options")
        return [*found, Change(REST, "", f"changed: {', '.join(differing)}")] if differing else found

    def with_only(self, change: Change) -> Data:
        """Return the earlier inputs with just one change made."""
        if change.is_rest:
            return _with_changes(self.after, self.before, self.changes[:-1])
        return _with_changes(self.before, self.after, [change])

    def _components(self) -> Iterator[Change]:
        """Yield the changes of components.

        Members of a common-cause group change together, as do components that share a library entry.
        """
        old, new = self.before["components"], self.after["components"]
        groups = self.before.get("common_cause") or {}
        sources = dict(self.origins)
        sources |= {str(member): f"common cause {name}" for name in groups for member in groups[name]["members"]}
        together: dict[tuple[str, ...], list[str]] = {}
        for name in old:
            if name in new and old[name] != new[name] and _meaning(old[name]) != _meaning(new[name]):
                owner = (sources[name], "") if name in sources else ("", name)
                together.setdefault((*owner, *_differences(old[name], new[name])), []).append(name)
        for (source, _, was, now), names in together.items():
            label = f"{source} ({some_of(names)})" if names[1:] else names[0]
            yield Change(label, was, now, "components", tuple(names))

    def _others(self) -> Iterator[Change]:
        was, now = (data.get("mission_time") for data in (self.before, self.after))
        if was != now and not (was and now and _duration(was) == _duration(now)):
            yield Change("Mission time", str(was or "none"), str(now or "none"), "mission_time")
        old, new = (data.get("common_cause") or {} for data in (self.before, self.after))
        for name in old:
            same_members = name in new and old[name]["members"] == new[name]["members"]
            if same_members and any(texts := _differences(old[name], new[name])):
                yield Change(f"Common cause {name}", *texts, "common_cause", (name,))
        if self.before["time_unit"] == self.after["time_unit"]:  # A parameter has no unit of its own.
            old, new = (data.get("parameters") or {} for data in (self.before, self.after))
            for name in old:
                if name in new and old[name] != new[name]:
                    yield Change(f"Parameter {name}", str(old[name]), str(new[name]), "parameters", (name,))

    def _models(self) -> Iterator[Change]:
        """Yield the changes of models.

        A model of a later type is a change of its own while it has the same inputs, which both runs then have.
        """
        old, new, unit = self.before.get("models") or {}, self.after.get("models") or {}, self.before["time_unit"]
        for name in old if unit == self.after["time_unit"] else ():
            if name in new and is_of_later_type(old[name]) and (texts := _model_texts(old[name], new[name], unit)):
                yield Change(f"Model {name}", *texts, "models", (name,))


def _model_texts(old: Data, new: Data, unit: str) -> tuple[str, str] | None:
    """Return the values of a model that differ, before and after. Return None if none do, or if its inputs do."""
    declared = declaration_of(old)
    if old == new or declared is None or declared is not declaration_of(new):
        return None
    if references_in(declared, old) != references_in(declared, new):
        return None
    was, now = (values_by_place(declared, model_with_units(model, unit)) for model in (old, new))
    places = [place for place in was | now if was.get(place) != now.get(place)]
    more = f" and {len(places) - MOST_VALUES:,} more" if places[MOST_VALUES:] else ""
    before, after = (
        described({place: values.get(place, "not given") for place in places[:MOST_VALUES]}) + more
        for values in (was, now)
    )
    return (before, after) if places else None


def _with_units(data: Data) -> Data:
    """Return inputs with their units stated, so that a value means the same in the other run's inputs."""
    unit = data.get("time_unit") or "h"
    components = {name: with_units(given or {}, unit) for name, given in (data.get("components") or {}).items()}
    time = with_units({"mttr": data.get("mission_time")}, unit).get("mttr")
    return {**data, "time_unit": unit, "components": components, "mission_time": time}


def _with_changes(base: Data, source: Data, changes: Sequence[Change]) -> Data:
    """Return a copy of ``base`` in which the changed parts are taken from ``source``."""
    made = {key: dict(value) if isinstance(value, dict) else value for key, value in base.items()}
    for change in changes:
        if change.names:
            made[change.section] |= {name: source[change.section][name] for name in change.names}
        else:
            made[change.section] = source[change.section]
    return made


def _part(key: str, old: Any, new: Any) -> str:
    if key == "models":
        return f"the model {some_of([name for name in {**old, **new} if old.get(name) != new.get(name)])}"
    return key.replace("_", " ")


def _meaning(entry: Data) -> Any:
    return meaning({key: value for key, value in entry.items() if key != "description"})


def _duration(text: str) -> str:
    return f"{Quantity(DURATION).deserialize(text):.15g}"


def _differences(old: Data, new: Data) -> tuple[str, str]:
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key) and key != "description"]
    was, now = (described({key: entry[key] for key in keys if key in entry}) for entry in (old, new))
    return was, now


def described(entry: Data) -> str:
    """Return some fields and their values as text.

    >>> described({"failure_rate": "2 /yr", "mttr": "8 h"})
    'failure rate 2 /yr, mttr 8 h'
    """
    texts = (value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in entry.values())
    return ", ".join(f"{key.replace('_', ' ')} {text}" for key, text in zip(entry, texts, strict=True))
