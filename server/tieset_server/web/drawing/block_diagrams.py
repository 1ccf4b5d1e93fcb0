"""Reliability block diagrams: a series runs from left to right, and every other block stacks its inputs."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from tieset.model.models import Gate, Tree
from tieset_server.web.drawing import svg
from tieset_server.web.drawing.axes import short
from tieset_server.web.drawing.scene import Part, Scene, unfolded
from tieset_server.web.drawing.svg import Sheet, fitted, width_of

WIDTH, HEIGHT, GAP, RAIL, CAPTION, MARGIN = 106, 46, 14, 16, 18, 24


class _Block(NamedTuple):
    """``draw`` takes the point where the wire comes in: on the left edge, half way down."""

    width: float
    height: float
    draw: Callable[[float, float], None]


def block_diagram(tree: Tree, scene: Scene, description: str) -> Markup:
    sheet = Sheet()
    whole = _block(sheet, scene, unfolded(tree, scene))
    middle, right = whole.height / 2 + 10, MARGIN + whole.width
    sheet.line(f"M8 {middle}H{MARGIN}M{right} {middle}h{MARGIN - 8}")
    whole.draw(MARGIN, middle)
    for x in (8, right + MARGIN - 8):
        sheet.circle(x, middle, 4, svg.Paint(svg.INK, svg.INK))
    return sheet.finished(right + MARGIN, whole.height + 20, description)


def _block(sheet: Sheet, scene: Scene, part: Part) -> _Block:
    name, gate = part.name, part.gate
    if gate is None:
        paint = scene.mark if part.leads_to_mark else svg.PLAIN
        return _box(sheet, name, scene.data(name), paint, scene.title(name), scene.link_of(name), scene)
    link = scene.link("open", name)
    if not part.inputs:
        paint = scene.mark if part.leads_to_mark else svg.TINTED
        return _box(sheet, name, f"+ {len(gate.inputs):,} inside", paint, f"Open {name}", link, scene)
    blocks = [_block(sheet, scene, one) for one in part.inputs]
    if part.hidden:
        title = f"{part.hidden:,} more inputs of {name}"
        blocks.append(_box(sheet, f"{part.hidden:,} more", "", svg.SHADED, title, link, scene))
    if gate.type == "series":
        return _series(sheet, blocks)
    return _stack(sheet, blocks, f"{name}{_rule(gate)}", scene.mark.stroke if _is_marked(part, scene) else svg.LINE)


def _is_marked(part: Part, scene: Scene) -> bool:
    return part.name in scene.marked or bool(part.gate and part.gate.switch in scene.marked)


def _rule(gate: Gate) -> str:
    needed = f", {gate.k} needed" if gate.k > 1 else ""
    switch = f", switch {gate.switch}" if gate.switch else ""
    return {
        "k_of_n": f": {gate.k} of {len(gate.inputs)}",
        "capacity": f": demand {short(gate.demand)} of {short(sum(gate.capacities))}",
        "standby": f": standby{needed}{switch}",
        "load_sharing": f": load sharing{needed}",
    }.get(gate.type, "")


def _box(sheet: Sheet, name: str, under: str, paint: svg.Paint, title: str, link: str | None, scene: Scene) -> _Block:
    def draw(x: float, y: float) -> None:
        with sheet.group(title, link, data_marked=name if name in scene.marked else None):
            sheet.box(x, y - HEIGHT / 2, WIDTH, HEIGHT, paint)
            sheet.label(x + WIDTH / 2, y, WIDTH - 8, name, 2, under)

    return _Block(WIDTH, HEIGHT, draw)


def _series(sheet: Sheet, blocks: list[_Block]) -> _Block:
    def draw(x: float, y: float) -> None:
        for number, block in enumerate(blocks):
            if number:
                sheet.line(f"M{x - GAP} {y}h{GAP}")
            block.draw(x, y)
            x += block.width + GAP

    return _Block(sum(block.width + GAP for block in blocks) - GAP, max(block.height for block in blocks), draw)


def _stack(sheet: Sheet, blocks: list[_Block], caption: str, colour: str) -> _Block:
    width = max(*(block.width + 2 * RAIL for block in blocks), min(width_of(caption, 11) + 2, 260))
    inside = sum(block.height + 10 for block in blocks) - 10

    def draw(x: float, y: float) -> None:
        top, wires = y - inside / 2, [y]
        with sheet.group(caption):
            sheet.text(x + width / 2, top - 10, fitted(caption, width, 11), size=11, fill=svg.SOFT)
        for block in blocks:
            wire, lead = top + block.height / 2, (width - block.width) / 2
            sheet.line(f"M{x} {wire}h{lead}m{block.width} 0h{lead}", colour)
            block.draw(x + lead, wire)
            top, wires = top + block.height + 10, [*wires, wire]
        sheet.line(f"M{x} {min(wires)}V{max(wires)}M{x + width} {min(wires)}V{max(wires)}", colour)

    return _Block(width, inside + 2 * CAPTION, draw)
