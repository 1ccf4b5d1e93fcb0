"""What a model type is given to check a model with: the host's side of ``tieset.Checker``."""

import copy
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import chain

import networkx as nx

from tieset.contracts.model_registry import model_types
from tieset.model.components import Component, Exponential
from tieset.model.formulas import Formula
from tieset.model.lives import LifeDistribution
from tieset_schemas.faults import Path, by_folded_case, nearest, shown
from tieset_schemas.study.components import PLACEHOLDER, Formulas
from tieset_schemas.study.findings import Data, Findings
from tieset_schemas.study.laws import spare_titles


class Names:
    """What the models of a study may refer to, and which components they have used or mentioned so far."""

    def __init__(self, components: Mapping[str, Component], data: Data, formulas: Formulas) -> None:
        self.components = {name: None if one is PLACEHOLDER else one for name, one in components.items()}
        self.models = {name: (model or {}).get("type") for name, model in data.get("models", {}).items()}
        groups = data.get("common_cause", {}).values()
        self.grouped = {name for group in groups for name in (group or {}).get("members", ())}
        self.time_unit, self.formulas = data["time_unit"], formulas
        self.used: set[str] = set()
        self.mentioned: set[str] = set()
        self.has_nesting = False
        self.read: dict[str, list[Formula]] = {}  # By model, the formulas whose values its plugin was given.

    def with_aliases(self, aliases: Mapping[str, str]) -> "Names":
        """Return a copy for a trial, in which some components and models have a second name."""
        other = copy.copy(self)
        other.components = self.components | {aliases[n]: self.components[n] for n in aliases if n in self.components}
        other.models = self.models | {aliases[name]: self.models[name] for name in aliases if name in self.models}
        other.grouped = self.grouped | {aliases[name] for name in aliases if name in self.grouped}
        other.used, other.mentioned, other.read = set(), set(), {}
        return other

    @cached_property
    def spellings(self) -> Mapping[str, str | None]:
        return by_folded_case(self.components)


class ModelChecker:
    """The checker of the model at ``path``. ``tieset.Checker`` says what each method does."""

    def __init__(self, path: Path, names: Names, findings: Findings) -> None:
        self._path, self._names, self._findings = path, names, findings
        self.components, self.models, self.with_common_cause = names.components, names.models, names.grouped
        self.time_unit = names.time_unit

    @property
    def mission_time(self) -> float | None:
        self._note(Formula("mission_time"))
        return self._names.formulas.time

    def _note(self, formula: Formula) -> None:
        self._names.read.setdefault(str(self._path[-1]), []).append(formula)

    def fault(self, place: Path, message: str) -> None:
        self._findings.fault((*self._path, *place), message)

    def warn(self, place: Path, message: str) -> None:
        self._findings.warn((*self._path, *place), message)

    def quoted(self, value: object) -> str:
        return shown(value)

    def nearest(self, name: str, known: Collection[str]) -> str | None:
        return nearest(name, known)

    def require(self, place: Path, name: str | None, known: Collection[str], what: str) -> bool:
        return name in known or self._findings.require((*self._path, *place), name, known, what)

    def require_no_cycle(self, place: Path, below: Mapping[str, Iterable[str]], what: str) -> bool:
        return require_no_cycle((*self._path, *place), below, what, self._findings)

    def require_formula(self, place: Path, formula: Formula, most: float = 1.0) -> float:
        self._note(formula)
        return self._names.formulas.probability(formula, (*self._path, *place), most)

    def mention(self, name: str) -> str:
        if name not in self.components:
            name = self._names.spellings.get(name.casefold()) or name
        self._names.mentioned.add(name)
        return name

    def why_no_spare(self, component: Component | None) -> str | None:
        life = component.life if component else None
        if isinstance(life, LifeDistribution) and life.recovers:
            return "its law must not let it recover"
        if isinstance(life, Exponential | LifeDistribution):
            return None
        lives = " or ".join(["failure rate", *(f"{title} life" for title in spare_titles())])
        return f"it must be a component with a {lives}"

    def require_inputs(self, place: Path, names: Iterable[str | None], own: Collection[str] = ()) -> None:
        components, models, used = self.components, self.models, self._names.used
        for index, name in enumerate(names):
            if name in components and name not in models:
                used.add(name)
            elif name not in own:
                self.require_input((*place, index), name, own)

    def require_input(self, place: Path, name: str | None, own: Collection[str] = ()) -> None:
        if name is None or name in own:
            return
        if name in self.components:
            self._names.used.add(name)
            if name in self.models and name != self._path[-1]:
                self.fault(place, f"{shown(name)} is both a component and a model; rename one")
        elif name in self.models:
            self.require_model(place, name)
        else:
            self.require(place, name, [*own, *self.components, *self.models], "")

    def require_component(self, place: Path, name: str) -> None:
        if name in self.components:
            self.require_input(place, name)
        elif name in self.models:
            self.fault(place, f"{shown(name)} is a model, but it must be a component")
        else:
            self.require(place, name, self.components, "")

    def require_model(self, place: Path, name: str, types: Collection[str] = ()) -> None:
        self._names.has_nesting = True
        if not self.require(place, name, self.models, "model") or (kind := self.models[name]) is None:
            return
        article = "an" if kind.startswith(("a", "e", "i", "o", "fm")) else "a"
        if types and kind not in types:
            self.fault(place, f"{shown(name)} is {article} {kind} model, but its type must be {' or '.join(types)}")
        elif not types and model_types().get(kind).lower is None:
            self.fault(place, f"{shown(name)} is {article} {kind} model, which cannot be part of another")

    def was_read(self, place: Path) -> bool:
        return not self._findings.is_broken((*self._path, *place))

    def is_sound(self, place: Path) -> bool:
        return self._findings.is_sound((*self._path, *place))


def require_no_cycle(path: Path, below: Mapping[str, Iterable[str]], what: str, findings: Findings) -> bool:
    """Return whether no name leads back to itself, and report a shortest cycle of each part where one does."""
    if not _has_cycle(below):
        return True
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(below)
    graph.add_edges_from((name, child) for name, children in below.items() for child in children)
    for part in nx.strongly_connected_components(graph):
        first = min(part)
        if len(part) > 1 or graph.has_edge(first, first):
            back = next(name for name in graph.predecessors(first) if name in part)
            names = [shown(name) for name in (*nx.shortest_path(graph, first, back), first)]
            if len(names) > 11:
                names[8:-2] = ["…"]
            findings.faults.append(findings.at((*path, first), f"these {what} form a cycle: {' → '.join(names)}"))
    return False


def _has_cycle(below: Mapping[str, Iterable[str]]) -> bool:
    """Return whether a graph has a cycle. Kahn's topological sort takes a tenth of the time of using networkx."""
    waiting = dict(Counter(chain.from_iterable(below.values())))
    peeled = [name for name in below if name not in waiting]
    for name in peeled:
        for child in below[name]:
            waiting[child] -= 1
            if not waiting[child] and child in below:
                peeled.append(child)
    return len(peeled) < len(below)
