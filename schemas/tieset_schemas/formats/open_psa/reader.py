"""Reads an Open-PSA model, from one file or several, as a study document."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tieset_schemas.document import Document
from tieset_schemas.faults import MOST_FAULTS, InvalidInput, shown
from tieset_schemas.formats.open_psa.attributes import kept
from tieset_schemas.formats.open_psa.definitions import (
    Definition,
    Definitions,
    attribute,
    fault,
    label_of,
    only_part,
    parse,
    parts,
    place_of,
    truth,
    unsupported,
)
from tieset_schemas.formats.open_psa.event_trees import EventTrees
from tieset_schemas.formats.open_psa.expressions import MISSION_HOURS, Expressions, reference_to
from tieset_schemas.formats.open_psa.initiators import Initiators, collected_by
from tieset_schemas.formats.open_psa.logic import CONSTANTS, Logic
from tieset_schemas.formats.open_psa.names import restore_names
from tieset_schemas.limits import Limits
from tieset_schemas.quantities import HOURS

GROUP_MODELS = {"beta-factor": "beta_factor", "MGL": "mgl", "alpha-factor": "alpha_factor"}


def read_open_psa(files: Sequence[tuple[str, bytes]], limits: Limits) -> Document:
    """Return the study in some files, each given by its name and bytes, or raise InvalidInput with every fault."""
    roots = [parse(name, content, limits) for name, content in files]
    definitions = Definitions(roots)
    name = kept(roots[0], "name") or roots[0].get("name")
    document = Document({"format": 1, "name": name, "mission_time": MISSION_HOURS, "components": {}})
    document.data |= label_of(roots[0])
    try:
        _Reader(definitions, document).read()
    except InvalidInput as error:
        definitions.errors.append(error)
    if definitions.errors:
        raise InvalidInput(found for error in definitions.errors for found in error.faults)
    if not document.data["models"]:
        raise InvalidInput.at(files[0][0], "the model has no gate and no event tree")
    return document


def _time_unit(roots: Sequence[Any]) -> str:
    units = {unit: root for root in roots if (unit := kept(root, "time-unit"))}
    for at, (unit, root) in enumerate(units.items()):
        if at or unit not in HOURS:
            raise fault(root, f"a model has one time unit, one of {', '.join(HOURS)}, so it cannot be {shown(unit)}")
    return next(iter(units), "h")


class _Reader:
    def __init__(self, definitions: Definitions, document: Document) -> None:
        self.definitions, self.data, self.places, self.warnings = (
            definitions,
            document.data,
            document.places,
            document.warnings,
        )
        self.document, self.unit = document, _time_unit(definitions.roots)
        self.logic, self.expressions = Logic(definitions), Expressions(definitions, document.warnings, self.unit)
        self.names: dict[str, dict[str, str]] = {"components": {}, "models": {}}
        self.trees, self.scenarios, self.shared = (
            EventTrees(self.logic, self.expressions),
            dict[str, Any](),
            dict[str, str](),
        )
        self.groups: dict[str, Any] = {}
        self.initiators = Initiators(self.logic, self.expressions, self.groups, self.warnings)

    def read(self) -> None:
        """Fill the document from the definitions, or add to their errors."""
        definitions = self.definitions
        self._times()
        self._each(self._event, (given for given in definitions.all("event") if given.kind not in ("gate", "member")))
        self._each(self._group, definitions.all("define-CCF-group"))
        self._each(self._initiator, definitions.all("define-initiating-event"))
        linked = {
            link.get("name")
            for tree in definitions.all("define-event-tree")
            for link in tree.element.iter("event-tree")
        }
        unstarted = (
            tree for tree in definitions.all("define-event-tree") if tree.name not in self.trees.followed | linked
        )
        self._each(lambda tree: self._scenario(tree, self.trees.model(tree, tree.name), None), unstarted)
        if definitions.errors:
            return
        paths = [path for scenario in self.scenarios.values() for path in scenario["paths"]]
        tops = self._tops()
        models = self.logic.models([*collected_by(paths), *tops], self.trees.replaced | self.initiators.replaced)
        for top, tree in tops.items():
            models[top] |= label_of(tree)
            self.names["models"][top] = kept(tree, "name") or top
        for name in self.initiators.given - self.logic.events_under([*models, *collected_by(paths)]):
            del self.data["components"][name]  # It lives on as the frequency, and changing it would change nothing.
        for model, content in models.items():
            self.places["models", model] = place_of(self.logic.elements[model])
            self.places |= {
                ("models", model, "gates", gate): place_of(self.logic.elements[gate]) for gate in content["gates"]
            }
        if self.groups:
            self.data["common_cause"] = self.groups
        self.data["models"] = self.scenarios | models
        self.data["components"] |= {CONSTANTS[value]: {"failed": value} for value in sorted(self.logic.constants)}
        if parameters := self.expressions.parameters() | self.shared:
            self.data["parameters"] = parameters
        self._warn_of_changes()
        named = {one.name: kept(one.element, "name") for one in definitions.all("event") if one.kind == "gate"}
        gates = {gate: name or gate for gate, name in named.items() if name or gate in tops}
        restore_names(self.document, self.names["components"], self.names["models"], gates)

    def _times(self) -> None:
        self.data["mission_time"] = self.expressions.mission_time()
        if self.unit != "h":
            self.data["time_unit"] = self.unit
        if all(kept(root, "mission-time") == "none" for root in self.definitions.roots):
            del self.data["mission_time"]

    def _tops(self) -> dict[str, Any]:
        """Return the gates that were the tops of models when Tieset wrote the file, each with its fault tree."""
        trees = (tree for root in self.definitions.roots for tree in root.iterfind("define-fault-tree"))
        return {top: tree for tree in trees if (top := kept(tree, "top") or "") in self.logic.gates}

    def _warn_of_changes(self) -> None:
        checksums = self.definitions.checksums
        for element in list(dict.fromkeys(checksums.changed))[:MOST_FAULTS]:
            self.warnings.append(
                f"{place_of(element)}: {shown(element.get('name'))} was changed after Tieset wrote it, so it is read "
                "as plain Open-PSA, and its tieset-data attribute is ignored."
            )
        for element in (element for element in self.expressions.definitions_used() if element in checksums.covered):
            self.warnings.append(
                f"{place_of(element)}: the events that were changed or added draw {shown(element.get('name'))} apart "
                "from those that Tieset wrote. To sample them together, remove the tieset-data attributes."
            )

    def _each(self, action: Callable[[Definition], None], definitions: Iterable[Definition]) -> None:
        for definition in definitions:
            try:
                action(definition)
            except InvalidInput as error:
                self.definitions.errors.append(error)
            if len(self.definitions.errors) > MOST_FAULTS:
                return

    def _event(self, event: Definition) -> None:
        element, data = event.element, {}
        if name := kept(element, "name"):
            self.names["components"][event.name] = name
        if attached := self.definitions.checksums.data_of(element):
            data = attached
        elif event.kind == "house-event":
            data = {"failed": bool(parts(element)) and truth(only_part(element))}
        elif parts(element):
            data = self.expressions.component(only_part(element), event.scope)
        self.data["components"][event.name] = data | label_of(element)
        self.places["components", event.name] = place_of(element)

    def _group(self, group: Definition) -> None:
        element = group.element
        if attached := self.definitions.written_out.get(element) or self.definitions.checksums.data_of(element):
            members = {name: dict(member) for name, member in attached["members"].items()}
            self.names["components"] |= {name: member.pop("name") for name, member in members.items()}
            self.data["components"] |= members
            data = {**attached, "members": list(members)}
        else:
            data = self._plain_group(group)
        name = kept(element, "name") or group.name
        if name in self.groups:
            raise fault(element, f"{shown(name)} is already defined in {self.places['common_cause', name]}")
        self.groups[name] = data | label_of(element)
        paths = [("common_cause", name), *(("components", member) for member in data["members"])]
        self.places |= dict.fromkeys(paths, place_of(element))

    def _plain_group(self, group: Definition) -> dict[str, Any]:
        """Add the members of a group that another program wrote, and return the group's data.

        Open-PSA divides the probability among the causes, so the members get no rate, only a formula.
        """
        element, model = group.element, attribute(group.element, "model")
        if model not in GROUP_MODELS:
            raise fault(
                element, f"the common-cause model {shown(model)} is not supported; use {', '.join(GROUP_MODELS)}"
            )
        if stray := [
            part for part in parts(element) if part.tag not in ("members", "distribution", "factors", "factor")
        ]:
            raise unsupported(stray[0], " in a common-cause group")
        if (distribution := element.find("distribution")) is None:
            raise fault(element, "a common-cause group needs a <distribution>")
        members = [self.definitions.find("event", member, group.scope).name for member in element.findall("members/*")]
        data = self.expressions.component(only_part(distribution), group.scope)
        if "probability" not in data:
            self.shared[f"{group.name} (group)"] = self.expressions.text(only_part(distribution), group.scope)
            data = {"formula": reference_to(f"{group.name} (group)")}
        factors, first = [], {"beta-factor": len(members), "MGL": 2, "alpha-factor": 1}[model]
        listed = element.findall("factors/factor") + element.findall("factor")
        for level, factor in enumerate(sorted(listed, key=lambda one: one.get("level", "").strip().zfill(9)), first):
            value, constant = self.expressions.mean(only_part(factor), group.scope)
            if math.isnan(value) or factor.get("level", str(level)).strip() != str(level):
                raise fault(factor, f"expected a number for the factor of level {level}")
            if not constant:
                self.warnings.append(
                    f"{place_of(factor)}: a common-cause factor is taken at its mean, and is not sampled."
                )
            factors.append(value)
        self.data["components"] |= {member: dict(data) for member in members}
        return {"members": members, "model": GROUP_MODELS[model], "factors": factors}

    def _initiator(self, initiator: Definition) -> None:
        element = initiator.element
        if element.get("event-tree") is None:
            self.warnings.append(
                f"{place_of(element)}: {shown(initiator.name)} has no event tree, so it has no results."
            )
            return
        model = self.trees.model(self.definitions.find("define-event-tree", element, key="event-tree"), initiator.name)
        self._scenario(initiator, model, self.initiators.frequency(initiator, model["paths"]))

    def _scenario(self, start: Definition, model: dict[str, Any], frequency: str | float | None) -> None:
        name = f"{start.name} (initiator)" if start.name in self.definitions.spaces.get("event", {}) else start.name
        stated = {} if frequency is None else {"frequency": frequency}
        self.scenarios[name] = {"type": "event_paths", **label_of(start.element), **stated, **model}
        self.places["models", name] = place_of(start.element)
        if own := kept(start.element, "name"):
            self.names["models"][name] = own
