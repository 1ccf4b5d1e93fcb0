"""From a study to a file, in any installed format that has a writer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from tieset import Study
from tieset.model.views import known_to, unknown_in
from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.contract import Format, WriteRequest, Written
from tieset_schemas.files.guards import write_with
from tieset_schemas.files.registry import installed_formats


def write_study(format: Format, data: Mapping[str, Any], study: Callable[[], Study]) -> Written:
    """Return a study as a file, with what that leaves out, or raise InvalidInput if the format refuses it.

    ``data`` is the study as given. ``study`` builds it with its libraries' data, if the format needs that.
    """
    if installed_formats().is_built_in(format):
        return write_with(format, WriteRequest(data, study), is_trusted=True)
    losses: list[str] = []

    def as_the_writer_knows_it() -> Study:
        whole = study()
        losses[:] = _lost_models(whole, format)
        if not (known := known_to(whole, frozenset(format.model_types))).models:
            raise InvalidInput.at("models", " ".join([f"no model can be written as {format.title}.", *losses[:5]]))
        return known

    written = write_with(format, WriteRequest(data, as_the_writer_knows_it))
    return replace(written, losses=[*losses, *written.losses]) if losses else written


def _lost_models(study: Study, format: Format) -> Iterator[str]:
    """Yield what becomes of each model whose type the writer does not know, or that depends on such a model."""
    for name, model in study.models.items():
        if reason := unknown_in(study, name, frozenset(format.model_types)):
            yield f"The model {shown(name)} is left out by the format {format.name}: {reason}."
        elif name in study.lowered and model.type not in format.model_types:
            yield f"The {model.type} model {shown(name)} is written in a simpler form. Its own fields are left out."
