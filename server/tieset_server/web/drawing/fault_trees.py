"""Fault trees and success trees, with the symbols of the Fault Tree Handbook (NUREG-0492)."""

from statistics import median

from markupsafe import Markup

from tieset.model.components import House
from tieset.model.models import Gate, Tree
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.scene import Part, Scene, unfolded
from tieset_server.web.drawing.svg import Sheet

COLUMN, ROW, WIDTH, HEIGHT, MARGIN = 112, 112, 102, 46, 12
# Each symbol is 30 high, and hangs from the origin.
_AND = "M-15 30V15a15 15 0 0 1 30 0V30Z"
_OR = "M-15 30V20Q-14 6 0 0Q14 6 15 20V30Q0 20 -15 30Z"
_GATES = {
    "and": _AND,
    "nand": _AND,
    "priority_and": f"{_AND}M-15 30L0 0L15 30",
    "or": _OR,
    "nor": _OR,
    "at_least": _OR,
    "xor": f"{_OR}M-15 30L0 0L15 30",
    "not": "M0 0L14 28H-14Z",
}
_TRANSFER, _DIAMOND, _HOUSE = "M0 0L16 27H-16Z", "M0 0L19 14L0 28L-19 14Z", "M0 0L14 11V28H-14V11Z"


def fault_tree(tree: Tree, scene: Scene, description: str) -> Markup:
    drawing = _Drawing(scene)
    drawing.draw(unfolded(tree, scene))
    size = 2 * MARGIN + drawing.columns * COLUMN, 2 * MARGIN + drawing.levels * ROW + HEIGHT + 38
    return drawing.sheet.finished(*size, description)


class _Drawing:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.sheet, self.columns, self.levels = scene, Sheet(), 0, 0

    def draw(self, part: Part) -> float:
        """Draw a part and return its x. Each end takes the next column, and a gate is centred over its inputs."""
        y, below = MARGIN + part.level * ROW, [(self.draw(one), one.leads_to_mark) for one in part.inputs]
        if part.hidden:
            below.append((self._rest(part, y + ROW), False))
        x = median(end for end, _ in below) if below else self._next_column(part.level)
        for end, marked in sorted(below, key=lambda pair: pair[1]):
            colour, width = (self.scene.mark.stroke, 2) if marked else (svg.LINE, 1.2)
            self.sheet.line(f"M{x} {y + HEIGHT + 20}V{y + ROW - 14}H{end}V{y + ROW}", colour, width)
        self.sheet.line(f"M{x} {y + HEIGHT}v8")
        if part.gate:
            self._gate(part, part.gate, x, y)
        else:
            self._event(part.name, x, y)
        return x

    def _next_column(self, level: int) -> float:
        self.columns, self.levels = self.columns + 1, max(self.levels, level)
        return MARGIN + (self.columns - 0.5) * COLUMN

    def _rest(self, part: Part, y: float) -> float:
        x, link = self._next_column(part.level + 1), self.scene.link("open", part.name)
        with self.sheet.group(f"{part.hidden:,} more inputs of {part.name}", link):
            self.sheet.box(x - WIDTH / 2, y, WIDTH, HEIGHT, svg.SHADED, 12)
            self.sheet.text(x, y + HEIGHT / 2, f"{part.hidden:,} more", fill=svg.BLUE)
        return x

    def _gate(self, part: Part, gate: Gate, x: float, y: float) -> None:
        sheet, scene, kind = self.sheet, self.scene, gate.type.replace("_", " ").upper()
        kind = f"{gate.k} of {len(gate.inputs)}" if gate.type == "at_least" else kind
        title = ", ".join(filter(None, [part.name, gate.description, kind]))
        with sheet.group(title, scene.link("top", part.name) if part.level else None, data_gate=part.name):
            sheet.box(x - WIDTH / 2, y, WIDTH, HEIGHT, scene.paint(part.name, svg.TINTED))
            sheet.label(x, y + HEIGHT / 2, WIDTH - 8, gate.description or part.name, 2, gate.description and part.name)
        with sheet.group(transform=f"translate({x} {y + HEIGHT + 8})"):
            if part.inputs:
                sheet.shape(_GATES[gate.type], svg.TINTED)
                if gate.type in ("not", "nand", "nor"):
                    sheet.circle(0, -3, 3.5, svg.TINTED)
                sheet.text(21, 17, kind, "start", 10, svg.SOFT)
                return
            said = f"{part.name} is drawn elsewhere; show it alone" if part.repeated else f"Open {part.name}"
            link = scene.link("top" if part.repeated else "open", part.name)
            with sheet.group(said, link):
                sheet.shape(
                    _TRANSFER, scene.mark if part.leads_to_mark else svg.SHADED if part.repeated else svg.TINTED
                )
                sheet.text(0, 18, "+" if link and not part.repeated else "", size=15, fill=svg.BLUE)

    def _event(self, name: str, x: float, y: float) -> None:
        sheet, scene = self.sheet, self.scene
        component, paint = scene.study.components.get(name), scene.paint(name)
        with sheet.group(scene.title(name), scene.link_of(name), data_marked=name if name in scene.marked else None):
            sheet.box(x - WIDTH / 2, y, WIDTH, HEIGHT, paint)
            sheet.label(x, y + HEIGHT / 2, WIDTH - 8, name, 2, scene.data(name))
            with sheet.group(transform=f"translate({x} {y + HEIGHT + 8})"):
                if component is None:
                    sheet.shape(_TRANSFER, paint)
                elif isinstance(component.life, House):
                    sheet.shape(_HOUSE, paint)
                elif component.undeveloped:
                    sheet.shape(_DIAMOND, paint)
                else:
                    sheet.circle(0, 14, 14, paint)
