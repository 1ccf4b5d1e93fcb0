"""The pictures of a run's models, with a chosen cut set marked on them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from tieset import Study
from tieset.model.models import EventTree, Gate, Markov, Network, Paths, Sets, SingleEvent, Tree, UnavailableModel
from tieset_schemas.results.model_tables import model_tables
from tieset_schemas.results.plain import title_of_type
from tieset_schemas.study.model_values import is_of_later_type
from tieset_server.views import download
from tieset_server.web.drawing import graphs, svg
from tieset_server.web.drawing.block_diagrams import block_diagram
from tieset_server.web.drawing.event_trees import event_tree
from tieset_server.web.drawing.fault_trees import fault_tree
from tieset_server.web.drawing.scene import Scene, closed_gates, unfolded
from tieset_server.web.drawing.svg import Undrawable
from tieset_server.web.runs.stored import Shown
from tieset_server.web.session import page_blueprint
from tieset_server.web.tables import SIZES, Page, paged
from tieset_service.errors import Conflict, NotFound
from tieset_service.records import Data

SET_COLUMN = "components"
SMALL_ROOM = 9  # For a tree that must fit on paper, beside the answer, or around the ways to a set's members.
blueprint = page_blueprint("pictures")


@dataclass(frozen=True)
class SetTable:
    """A result's table of cut sets or tie sets. ``key`` is the positions of its analysis and of itself."""

    key: str
    model: str
    name: str
    table: Data


def lists_sets(table: Data) -> bool:
    return bool(table["rows"]) and isinstance(table["rows"][0].get(SET_COLUMN), list)


def _set_tables(shown: Shown) -> Iterator[SetTable]:
    for at, analysis in enumerate(shown.results["analyses"]):
        for place, (name, table) in enumerate(analysis["tables"].items()):
            if lists_sets(table):
                yield SetTable(f"{at}.{place}", analysis["model"], name, table)


def _chosen(shown: Shown) -> tuple[SetTable | None, int | None]:
    key, _, row = request.args.get("set", "").rpartition(".")
    sets = next((sets for sets in _set_tables(shown) if sets.key == key), None)
    is_row = sets and row.isdecimal() and len(row) < 10 and int(row) < len(sets.table["rows"])
    return (sets, int(row)) if is_row else (None, None)


def _marked(study: Study, row: Data) -> frozenset[str]:
    """Return the names to mark for a set: its members, those that its common causes fail, and its sequence."""
    names = set(row[SET_COLUMN] or ())
    for name, group in study.common_cause.items():
        if any(event.startswith(f"{name}[") for event in names):
            names.update(*(members for members, _ in group.causes() if f"{name}[{', '.join(members)}]" in names))
    return frozenset(names | {row["sequence"]} if isinstance(row.get("sequence"), str) else names)


def _address(run_id: str, endpoint: str = "pictures.model", **changes: Any) -> str:
    kept: Data = {name: request.args.getlist(name) for name in ("model", "view", "top", "open", "set")}
    return url_for(endpoint, run_id=run_id, **kept | changes)


def _scene(shown: Shown) -> tuple[str, Scene]:
    """Return the model and the view of it that the address asks for."""
    study, (sets, row) = shown.models, _chosen(shown)
    usual = [sets.model] if sets else [analysis["model"] for analysis in shown.results["analyses"]]
    name = request.args.get("model") or next(one for one in (*usual, *study.models) if one in study.models)
    if name not in study.models:
        raise NotFound("the run has no such model, or it has no picture")
    opened = request.args.getlist("open")

    def link(kind: str, to: str) -> str:
        changes: dict[str, Data] = {
            "open": {"model": name, "open": [*opened, to]},
            "top": {"model": name, "top": to, "open": None},
            "model": {"model": to, "top": None, "open": None, "view": None},
        }
        return _address(shown.run["id"], **changes[kind])

    scene = Scene(study, top=request.args.get("top"), opened=Counter(opened), link=link)
    if sets and row is not None:
        mark = svg.WORKING if sets.name == "tie_sets" else svg.FAILED
        scene = replace(scene, marked=_marked(study, sets.table["rows"][row]), mark=mark, room=SMALL_ROOM)
    return name, scene


def _drawn(shown: Shown, name: str, scene: Scene, view: str | None = None) -> Markup:
    model, about = scene.study.form_of(name), f"{_title(shown, name)} of {name}"
    if view == "bdd":
        if name not in (diagrams := shown.diagrams):
            raise Undrawable("This run kept no decision diagram of the model: it is too large, or no method built one.")
        return graphs.decision_diagram(diagrams[name], scene, f"Binary decision diagram of {name}")
    match model:
        case Network():
            return graphs.network(model, scene, about)
        case Markov():
            return graphs.markov_chain(model, scene.study.time_unit, about)
        case EventTree() | Paths():
            return event_tree(model, scene, *_frequencies(shown, name), about)
        case Tree() | Sets():
            tree = _as_tree(name, model)
            return (block_diagram if tree.type == "block_diagram" else fault_tree)(tree, scene, about)
        case SingleEvent(probability):
            raise Undrawable(f"In logic, this model is one event with the probability {probability:.6g}.")
        case UnavailableModel(reason):
            raise Undrawable(f"This model cannot be drawn or run, because {reason}.")
    raise Undrawable("This type of model has no picture.")


def _title(shown: Shown, name: str) -> str:
    """Return a model's type in words. If its plugin is missing, only the document still has that."""
    model = shown.models.models[name]
    return title_of_type(shown.inputs["models"][name]["type"] if isinstance(model, UnavailableModel) else model.type)


def _fields(shown: Shown, name: str, size: int, id: str = "fields") -> list[tuple[str, Page]]:
    """Return the titled tables of a model's own fields. Only a later type has them, as its picture leaves them out."""
    given = shown.inputs["models"][name]
    tables = model_tables(given, shown.results["time_unit"]) if is_of_later_type(given) else []
    return [(title, paged(f"{id}-{at}", table, size)) for at, (title, table) in enumerate(tables)]


def _frequencies(shown: Shown, model: str) -> tuple[dict[str, float], str]:
    """Return each sequence's frequency, and their heading. With proof tests these are the means, as in the headline."""
    for analysis in shown.results["analyses"]:
        if (analysis["model"], analysis["method"]) == (model, "event_tree") and analysis["tables"]:
            table = analysis["tables"]["sequences"]
            unit = next(column["unit"] for column in table["columns"] if column["name"] == "frequency")
            name, title = "frequency", "Frequency"
            if any("mean_frequency" in row for row in table["rows"]):
                has_all = all(row["mean_frequency"] is not None for row in table["rows"])
                name, title = ("mean_frequency", "Mean frequency") if has_all else (name, "At the mission's end")
            return {row["sequence"]: row[name] for row in table["rows"]}, f"{title} [{unit}]"
    return {}, ""


def _as_tree(name: str, model: Tree | Sets) -> Tree:
    """Return a model as a tree. Added gates' names end in a space, so that none is taken for a component's."""
    if isinstance(model, Tree):
        return model
    noun, every, some = ("Cut set", "and", "or") if model.type == "cut_sets" else ("Path", "series", "parallel")
    gates = {f"{noun} {number} ": Gate(every, members) for number, members in enumerate(model.sets, 1)}
    kind: Any = "fault_tree" if model.type == "cut_sets" else "block_diagram"
    return Tree(kind, f"{name}  ", gates | {f"{name}  ": Gate(some, tuple(gates))})


def _figure(shown: Shown, name: str, scene: Scene, view: str | None = None) -> Data:
    form, is_lowered = scene.study.form_of(name).type, name in scene.study.lowered
    about = {"name": name, "title": _title(shown, name), "form": form, "is_lowered": is_lowered}
    try:
        return about | {"svg": _drawn(shown, name, scene, view)}
    except Undrawable as error:
        return about | {"why_not": str(error)}


def for_print(shown: Shown, most: int) -> tuple[list[Data], bool]:
    """Return the pictures of each model and of each gate that those left closed, and whether that is all."""
    analysed = {analysis["model"] for analysis in shown.results["analyses"]}
    views: list[tuple[str, str | None]] = [(name, None) for name in shown.inputs["models"] if shown.has_pictures]
    views.sort(key=lambda view: view[0] not in analysed)
    figures: list[Data] = []
    while len(figures) < min(len(views), most):
        name, top = views[len(figures)]
        scene = Scene(shown.models, top=top, room=SMALL_ROOM)
        fields = [] if top else _fields(shown, name, SIZES[-1], f"fields-{len(figures)}")
        figures.append(_figure(shown, name, scene) | {"top": top, "fields": fields})
        if isinstance(model := scene.study.form_of(name), Tree | Sets):
            closed = closed_gates(unfolded(_as_tree(name, model), scene))
            views += [(name, gate) for gate in closed if (name, gate) not in views]
    return figures, len(figures) == len(views)


@blueprint.get("/runs/<run_id>/model")
def model(run_id: str) -> str:
    shown = Shown.of_results(run_id)
    if not shown.has_pictures:
        return render_template("runs/model.html", shown=shown, figure=None)
    (name, scene), (chosen, row) = _scene(shown), _chosen(shown)
    tables = [sets for sets in _set_tables(shown) if sets.model == (chosen.model if chosen else name)]
    return render_template(
        "runs/model.html",
        shown=shown,
        figure=_figure(shown, name, scene, request.args.get("view")),
        models=scene.study.models,
        fields=_fields(shown, name, SIZES[0]),
        has_diagram=name in shown.diagrams,
        lists=[(sets, _listed(run_id, sets, name), row if sets == chosen else None) for sets in tables[:4]],
        chosen=chosen.table["rows"][row][SET_COLUMN] if chosen and row is not None else None,
        address=lambda endpoint="pictures.model", **changes: _address(run_id, endpoint, **changes),
    )


def _listed(run_id: str, sets: SetTable, model: str) -> Page:
    id = f"sets-{sets.key.replace('.', '-')}"
    state: Data = {name: request.args.get(name) for name in ("table", "sort", "down", "page", "rows", "find")}
    links = {SET_COLUMN: lambda at, _: _address(run_id, model=model, set=f"{sets.key}.{at}", **state)}
    return paged(id, sets.table, links=links)


@blueprint.get("/runs/<run_id>/model.svg")
def file(run_id: str) -> ResponseReturnValue:
    if not (shown := Shown.of_results(run_id)).inputs["models"]:
        raise NotFound("a worksheet has no picture")
    name, scene = _scene(shown)
    figure = _figure(shown, name, replace(scene, link=lambda kind, to: None), request.args.get("view"))
    if "svg" not in figure:
        raise Conflict(figure["why_not"])
    return download(figure["svg"].encode(), name, "svg")


@blueprint.get("/runs/<run_id>/glimpse")  # The address that was released.
def thumbnail(run_id: str) -> str:
    """Return the small picture beside the answer. It loads after the page, since a large study takes time to load."""
    shown, figure = Shown.of_results(run_id), None
    if shown.has_pictures:
        name, scene = _scene(shown)
        figure = _figure(shown, name, Scene(scene.study, room=SMALL_ROOM))
    return render_template("runs/thumbnail.html", shown=shown, figure=figure)
