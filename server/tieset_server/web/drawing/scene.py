"""What a picture shows of a model: which parts are open, which are marked, and where each leads."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tieset import Study
from tieset.model.components import Exponential, Fixed, House
from tieset.model.lives import LifeDistribution, UnavailableLife
from tieset.model.models import Gate, Tree
from tieset_schemas.study.laws import laws
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.axes import short

INPUTS_AT_FIRST, LEVELS_AT_ONCE, MOST_LEVELS, MOST_PARTS = 12, 6, 40, 3000


@dataclass(frozen=True)
class Scene:
    """``link`` takes "open", "top" or "model" and a name. It gives None where the picture has no links.

    A gate that is opened again shows four times as many inputs. ``room`` is how many ends a tree shows unasked.
    """

    study: Study
    marked: frozenset[str] = frozenset()
    mark: svg.Paint = svg.FAILED
    top: str | None = None
    opened: Mapping[str, int] = field(default_factory=Counter)
    link: Callable[[str, str], str | None] = lambda kind, name: None
    room: int = 14

    def paint(self, name: str, usual: svg.Paint = svg.PLAIN) -> svg.Paint:
        return self.mark if name in self.marked else usual

    def models_with_marks(self, tree: Tree) -> set[str]:
        """Return those inputs of the tree that are other models, with a marked component inside."""
        inner = {name for name in tree.uses() if name not in self.study.components} if self.marked else ()
        return {name for name in inner if not self.marked.isdisjoint(self.study.components_of(name))}

    def link_of(self, name: str) -> str | None:
        """Return the address of the picture of the model that a name stands for, or None for a component."""
        return None if name in self.study.components else self.link("model", name)

    def title(self, name: str) -> str:
        component = self.study.components.get(name)
        about = [component.description, self.data(name)] if component else ["another model"]
        if name in self.marked:
            about.append("in the chosen set")
        return ", ".join(filter(None, [name, *about]))

    def data(self, name: str) -> str:
        unit = self.study.time_unit
        match self.study.components[name].life if name in self.study.components else None:
            case Fixed(failed, _):
                return f"q = {short(failed, 4 if failed < 0.99 else 15)}"
            case Exponential(rate):
                return f"λ = {short(rate, 4)} /{unit}"
            case UnavailableLife() as life:
                return f"{life.title} life"
            case LifeDistribution() as life:
                return _fields_of(life, unit)
            case House(failed):
                return "set failed" if failed else "set working"
        return "another model"


def _fields_of(life: LifeDistribution, time_unit: str) -> str:
    """Return a life's values, each after its symbol. A law with no symbols is named too."""
    law, units = laws()[life.law], {"time": f" {time_unit}", "rate": f" /{time_unit}"}
    values = ", ".join(
        f"{law.symbols.get(field.name, field.name.replace('_', ' '))} {short(value)}{units.get(field.kind, '')}"
        for field in law.fields
        if (value := getattr(life, field.name)) != field.default
    )
    return values if law.symbols else f"{life.title}: {values}"


@dataclass
class Part:
    """A gate or an event as it is drawn. ``hidden`` counts the inputs that are left out."""

    name: str
    gate: Gate | None
    level: int = 0
    inputs: list["Part"] = field(default_factory=list)
    hidden: int = 0
    repeated: bool = False
    leads_to_mark: bool = False


def unfolded(tree: Tree, scene: Scene) -> Part:
    """Return the parts to draw: a few levels from the top and under each opened gate, and a way to each mark.

    A gate that is used twice is opened at its first place only. A block diagram has no symbol for that, and
    takes less room for each end.
    """
    repeat = tree.type == "block_diagram"
    room = scene.room * (3 if repeat else 1)
    name = scene.top if scene.top is not None and scene.top in tree.gates else tree.top
    marks = scene.marked | scene.models_with_marks(tree)
    top, ways = Part(name, tree.gates.get(name)), _ways_to_marks(tree, name, marks)
    level, seen, count = [(top, _levels_within(tree, name, room))], set[str](), 1
    while level and level[0][0].level < MOST_LEVELS:
        above, level = level, []
        for part, levels in above:
            part.repeated, times = part.name in seen and not repeat, scene.opened.get(part.name, 0)
            if not part.gate or part.repeated or count > MOST_PARTS or not (levels or times or part.name in ways):
                continue
            if times and not levels:
                levels, times = _levels_within(tree, part.name, room // 2), times - 1
            first = min(INPUTS_AT_FIRST * 4 ** min(times, 4), MOST_PARTS) if levels else 0
            inputs, wanted = part.gate.inputs, {*ways.get(part.name, ()), *marks}
            shown = [name for at, name in enumerate(inputs) if at < first or name in wanted]
            shown = list(inputs) if len(shown) + 1 == len(inputs) else shown
            part.inputs = [Part(name, tree.gates.get(name), part.level + 1) for name in shown]
            part.hidden, count = len(inputs) - len(shown), count + len(shown)
            level += [(below, max(levels - 1, 0)) for below in part.inputs]
            seen.add(part.name)
    _trace(top, {*ways, *marks})
    return top


def closed_gates(part: Part) -> list[str]:
    """Return the gates whose inputs are not drawn, from left to right."""
    own = [part.name] if part.gate and not part.inputs and not part.repeated else []
    return list(dict.fromkeys([*own, *(name for below in part.inputs for name in closed_gates(below))]))


def _levels_within(tree: Tree, top: str, room: int) -> int:
    """Return how many whole levels can open before the tree has more ends than ``room``; at least one."""
    level, ends = [top], 1
    for opened in range(LEVELS_AT_ONCE):
        inputs = [tree.gates[name].inputs[:INPUTS_AT_FIRST] for name in level if name in tree.gates]
        ends += sum(len(names) - 1 for names in inputs)
        if opened and ends > room:
            return opened
        level = [name for names in inputs for name in names]
    return LEVELS_AT_ONCE


def _ways_to_marks(tree: Tree, top: str, marked: frozenset[str]) -> dict[str, set[str]]:
    """Return, for each gate on a shortest way down to a marked name, its inputs on such ways."""
    above: dict[str, str | None] = {top: None}
    pending, ways = deque([top] if marked and top in tree.gates else []), dict[str, set[str]]()
    while pending:
        for name in tree.gates[gate := pending.popleft()].names():
            if name not in above:
                above[name] = gate
                if name in tree.gates:
                    pending.append(name)
    for name in marked & above.keys():
        while (parent := above[name]) is not None and name not in ways.setdefault(parent, set()):
            ways[parent].add(name)
            name = parent
    return ways


def _trace(part: Part, on_the_way: set[str]) -> bool:
    part.leads_to_mark = any([_trace(below, on_the_way) for below in part.inputs]) or part.name in on_the_way  # noqa: C419
    return part.leads_to_mark
