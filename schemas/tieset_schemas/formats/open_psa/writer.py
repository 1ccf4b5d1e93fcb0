"""Writes a study in the Open-PSA format, in the subset that SCRAM 0.16 reads. Times are in hours."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lxml import etree
from lxml.builder import E

from tieset import Study
from tieset.model.common_cause import Group
from tieset.model.components import Component, Exponential, Fixed, House
from tieset.model.models import LogicModel, Scenario, Tree
from tieset.model.views import for_writing
from tieset.model.wording import some_of
from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.contract import Written
from tieset_schemas.formats.open_psa.attributes import Checksums, annotations, on_one_line
from tieset_schemas.formats.open_psa.event_trees_out import EventTreeWriter
from tieset_schemas.formats.open_psa.gates_out import GateWriter, Identifiers
from tieset_schemas.formats.open_psa.losses import dropped_fields, lost_models
from tieset_schemas.formats.open_psa.reader import GROUP_MODELS
from tieset_schemas.formats.open_psa.values_out import ValueWriter, component_data, number


def write_open_psa(study: Study) -> bytes:
    """Return the file for a study whose document is not at hand."""
    return export_open_psa(study, {"targets": list(study.targets)}).content


def export_open_psa(whole: Study, given: Mapping[str, Any]) -> Written:
    """Return a study as a file that starts with a comment on each loss. ``given`` is the study's document.

    Raises InvalidInput for what would change a result if it were left out.
    """
    study = _writable(whole)
    lost = list(lost_models(whole, study.models))
    if not study.models:
        raise InvalidInput.at("models", " ".join(["no model can be written as Open-PSA.", *lost[:5]]))
    for name, model in study.models.items():
        if not isinstance(model, LogicModel | Scenario):
            raise InvalidInput.at(f"models.{name}", f"Open-PSA has no {model.type} model")
    for name, component in study.components.items():
        if component.mode_of or (isinstance(component.life, Exponential) and component.life.in_environment):
            raise InvalidInput.at(f"components.{name}", "Open-PSA has no exclusive modes and no shared environment")
    writer = _Writer(study, given)
    root = writer.root()
    losses = [*lost, *dropped_fields(given), *writer.losses()]
    for at, loss in enumerate(losses):
        root.insert(at, etree.Comment(f" {re.sub('-(?=-)', '- ', on_one_line(loss))} "))
    return Written(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True), losses)


def _writable(study: Study) -> Study:
    """Return the study with each model of a later type as logic. One with none is left out, unless another needs it."""
    plain = for_writing(study, frozenset())
    chains = [name for name in plain.outermost_models() if name in study.lowered and not study.has_logic(name)]
    if not chains:
        return plain
    return replace(plain, models={name: model for name, model in plain.models.items() if name not in chains})


def _description(given: Mapping[str, Any], *path: str) -> str:
    for key in path:
        given = given.get(key) or {}
    return str(given.get("description") or "")


class _Writer:
    def __init__(self, study: Study, given: Mapping[str, Any]) -> None:
        self.study, self.given, self.ids = study, given, Identifiers()
        self.expanded = {name: group for name, group in study.common_cause.items() if not self._is_plain(group)}
        as_gates = {member for group in self.expanded.values() for member in group.members}
        self.gates, self.values = GateWriter(study, self.ids, as_gates), ValueWriter(study, self.ids)
        self.trees = [
            EventTreeWriter(name, model, self.gates, self.values)
            for name, model in study.models.items()
            if isinstance(model, Scenario)
        ]
        self._with_data: list[tuple[Any, Any]] = []

    def _is_plain(self, group: Group) -> bool:
        """Return whether a group can be written as an Open-PSA group.

        Open-PSA's groups divide a probability without staggering. Any other is written out cause by cause.
        """
        return isinstance(self.study.components[group.members[0]].life, Fixed) and not group.staggered

    def root(self) -> Any:
        """Return the file's root element, with everything in it."""
        study = self.study
        kept = annotations(
            _description(self.given),
            name=on_one_line(study.name),
            time_unit=None if study.time_unit == "h" else study.time_unit,
            mission_time="none" if study.mission_time is None else None,
        )
        root = E("opsa-mef", *kept)
        for tree in self.trees:
            root.extend([tree.initiator(_description(self.given, "models", tree.name)), self._event_tree(tree)])
        for name in (name for name, model in study.models.items() if isinstance(model, LogicModel)):
            root.append(self.gates.fault_tree(name, _description(self.given, "models", name)))
        root.extend([self._group(name, group) for name, group in study.common_cause.items()])
        grouped = {member for group in study.common_cause.values() for member in group.members}
        events = [self._event(name, component) for name, component in study.components.items() if name not in grouped]
        events += [event for tree in self.trees for event in tree.events.values()]
        root.append(E("model-data", *events, *self.values.parameters.values()))
        checksums = Checksums([root])
        for element, data in self._with_data:
            checksums.attach(element, data)
        return root

    def losses(self) -> list[str]:
        """Return the losses that no field of the document shows."""
        losses = self.values.unshared()
        trees = (model for model in self.study.models.values() if isinstance(model, Tree))
        if idle := [gate for tree in trees for gate in sorted(tree.gates.keys() - tree.used_gates())]:
            losses.append(f"Gates that are not under their model's top are left out: {some_of(idle)}.")
        if unclear := [tree.name for tree in self.trees if not tree.is_clear_to_others()]:
            losses.append(
                f"Only Tieset reads back which factors the paths of {some_of(unclear)} share. Other programs may add "
                "the paths up, and SCRAM refuses a tree that has both factors and logic."
            )
        return losses

    def _event_tree(self, tree: EventTreeWriter) -> Any:
        events = {event for leaf in tree.leaves for event in leaf.states}
        element = tree.event_tree({e: _description(self.given, "models", tree.name, "events", e) for e in events})
        if data := tree.data():
            self._with_data.append((element, data))
        return element

    def _event(self, name: str, component: Component) -> Any:
        identifier, life = self.ids.of(name, name), component.life
        kept = annotations(component.description, name=name if name != identifier else None)
        if isinstance(life, House):
            element = E("define-house-event", *kept, E("constant", value=str(life.failed).lower()), name=identifier)
        else:
            element = E("define-basic-event", *kept, self.values.chance(name, component), name=identifier)
        if not self.values.is_read_back(component):
            self._with_data.append((element, component_data(component)))
        return element

    def _group(self, title: str, group: Group) -> Any:
        kept = annotations(_description(self.given, "common_cause", title), name=title)
        parts = self._causes(title, group) if title in self.expanded else self._factors(group)
        tag = "define-fault-tree" if title in self.expanded else "define-CCF-group"
        element = E(tag, *kept, *parts, name=self.ids.of(("group", title), title))
        if title not in self.expanded:
            element.set("model", next(tag for tag, model in GROUP_MODELS.items() if model == group.model))
        members = {}
        for member in group.members:
            component = self.study.components[member]
            described = {"description": component.description} if component.description else {}
            members[self.ids.of(member, member)] = {"name": member, **component_data(component), **described}
        data = {"members": members, "model": group.model, "factors": group.factors}
        self._with_data.append((element, data | ({"testing": "staggered"} if group.staggered else {})))
        return element

    def _causes(self, title: str, group: Group) -> list[Any]:
        """Return a gate for each member, and a basic event for each cause."""
        first, events = group.members[0], []
        causes: dict[str, list[Any]] = {member: [] for member in group.members}
        for members, share in group.causes():
            identifier = self.ids.of(("cause", title, members), "-".join([title, *members]))
            chance = self.values.chance(first, self.study.components[first], share)
            events.append(E("define-basic-event", chance, name=identifier))
            for member in members:
                causes[member].append(E("basic-event", name=identifier))
        gates = [
            E("define-gate", self.gates.joined("or", own), name=self.ids.of(member, member))
            for member, own in causes.items()
        ]
        return gates + events

    def _factors(self, group: Group) -> list[Any]:
        first, size = group.members[0], len(group.members)
        levels = {"beta_factor": [size], "mgl": range(2, size + 1), "alpha_factor": range(1, size + 1)}[group.model]
        factors = zip(levels, [*group.factors, *[0.0] * size], strict=False)
        return [
            E("members", *(E("basic-event", name=self.ids.of(member, member)) for member in group.members)),
            E("distribution", self.values.chance(first, self.study.components[first])),
            E("factors", *(E("factor", number(value), level=str(level)) for level, value in factors)),
        ]
