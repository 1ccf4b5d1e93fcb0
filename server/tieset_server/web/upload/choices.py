"""The form that chooses a study's methods and options. It is made from what each plugin declares."""

from collections.abc import Mapping

from tieset import Method, Study
from tieset.contracts.registry import Registry
from tieset.run.suitability import unhandled
from tieset_schemas.document import Document
from tieset_server.web.forms.submitted import as_typed
from tieset_service.records import Data

MOST_MODELS = 20


def offered(study: Study, registry: Registry) -> Data:
    """Return the form of methods: a row for each analysis, then one for each other method that suits a model."""
    rows: list[Data] = [
        {"model": one.model, "method": one.method, "chosen": True}
        | {"options": {name: as_typed(value) for name, value in one.options.items() if value is not None}}
        for one in study.analyses
    ]
    taken = {(one.model, one.method) for one in study.analyses}
    names = [*dict.fromkeys([*(one.model for one in study.analyses), *study.models])]
    models: Data = {name: {"type": study.models[name].type, "rows": [], "unsuited": {}} for name in names}
    for name in names[:MOST_MODELS]:
        for method in (method for method in registry.methods() if (name, method.name) not in taken):
            if reason := _unsuited(method, study, name):
                models[name]["unsuited"][method.name] = reason
            else:
                rows.append({"model": name, "method": method.name, "chosen": False, "options": {}})
    for at, row in enumerate(rows):
        models[row["model"]]["rows"].append(at)
    listed = {name: model for name, model in models.items() if model["rows"]}
    return {"rows": rows, "models": listed, "more_models": len(names) - len(listed)}


def _unsuited(method: Method, study: Study, model: str) -> str | None:
    try:
        refusal = unhandled(method, study, model)
        return None if refusal is None else str(refusal)
    except Exception as error:  # One plugin's fault must not take the form down.
        return f"its plugin is broken: {type(error).__name__}: {error}"


def as_filled_in(rows: list[Data], form: Mapping[str, str]) -> list[Data]:
    options: dict[str, Data] = {}
    for key, text in form.items():
        if key.startswith("option:") and key.count(":") > 1 and text.strip():
            _, at, name = key.split(":", 2)
            options.setdefault(at, {})[name] = text.strip()
    return [
        row | {"chosen": f"method:{at}" in form, "options": options.get(str(at), {})} for at, row in enumerate(rows)
    ]


def with_analyses(document: Document, rows: list[Data]) -> None:
    """Put the chosen rows in the place of the document's analyses."""
    chosen = [{key: row[key] for key in ("model", "method", "options") if row[key]} for row in rows if row["chosen"]]
    document.data["analyses"] = chosen
    document.places = {path: place for path, place in document.places.items() if path[:1] != ("analyses",)}
    document.places |= {("analyses", at): f"{one['method']} on {one['model']}" for at, one in enumerate(chosen)}
