"""From a study to a file, in any installed format that has a writer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from tieset import Study
from tieset.model.components import Fixed
from tieset.model.frozen import frozen_losses
from tieset.model.models import FIRST_TYPES
from tieset.model.views import for_writing, unknown_in
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.contract import Format, WriteRequest, Written
from tieset_schemas.files.guards import write_with
from tieset_schemas.files.registry import installed_formats
from tieset_schemas.study.lowered import as_stated
from tieset_schemas.study.model_schemas import type_name


def write_study(format: Format, data: Mapping[str, Any], study: Callable[[], Study]) -> Written:
    """Return a study as a file, with what that leaves out, or raise InvalidInput if the format refuses it.

    ``data`` is the study as given. ``study`` builds it with its libraries' data, if the format needs that.
    """
    if installed_formats().is_built_in(format):
        return write_with(format, WriteRequest(data, study), is_trusted=True)
    models = (data.get("models") or {}).values()
    if all(type_name(model) in (*FIRST_TYPES, *format.model_types) for model in models):
        return write_with(format, WriteRequest(data, study))
    whole = study()
    known, losses = for_writing(whole, frozenset(format.model_types)), list(_lost_models(whole, format))
    if not known.models:
        raise InvalidInput.at("models", " ".join([f"no model can be written as {format.title}.", *losses[:5]]))
    losses += frozen_losses(whole, [name for name in known.models if name not in known.lowered])
    written = write_with(format, WriteRequest(_data_of(known, whole, data), lambda: known))
    return replace(written, losses=[*losses, *written.losses])


def _data_of(known: Study, whole: Study, data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's data with the same models and components as the study that a writer is handed."""
    models = {}
    for name, given in data["models"].items():
        if name in known.models and known.models[name].type == whole.models[name].type:
            models[name] = given
        elif name in known.models:
            described = {"description": given["description"]} if given.get("description") else {}
            models[name] = as_stated(known.models[name]) | described
    events = {
        name: {"probability": component.life.failed}
        for name, component in known.components.items()
        if name not in whole.components and isinstance(component.life, Fixed)
    }
    changed = {**data, "models": models}
    if events:
        changed["components"] = {**(data.get("components") or {}), **events}
    left_out = whole.models.keys() - models.keys()
    for key in ("analyses", "targets"):
        if data.get(key):
            changed[key] = [entry for entry in data[key] if entry.get("model") not in left_out]
    return changed


def _lost_models(study: Study, format: Format) -> Iterator[str]:
    """Yield what becomes of each model whose type the writer does not know, or that depends on such a model."""
    for name, model in study.models.items():
        if reason := unknown_in(study, name, frozenset(format.model_types)):
            yield f"The model {shown(name)} is left out by the format {format.name}: {reason}."
        elif name in study.lowered and model.type not in format.model_types:
            yield f"The {model.type} model {shown(name)} is written in a simpler form. Its own fields are left out."
