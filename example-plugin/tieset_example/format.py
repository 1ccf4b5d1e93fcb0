"""An example file format: a list of cut sets, as text.

cut sets for No flow
Supply = 0.001
Pump A = 2%        # A comment.
Pump B = 0.03
fails: Supply
fails: Pump A, Pump B
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from tieset_schemas import Document, Fault, File, Format, InvalidInput, ReadRequest, WriteRequest, Written

HEADER, SET = "cut sets for ", "fails:"


def recognises(file: File) -> bool:
    return file.content[:100].decode("utf-8-sig", "ignore").lstrip().lower().startswith(HEADER)


def read(request: ReadRequest) -> Document:
    """Return the study in a file. Tieset checks its numbers and names, and reports each fault at its place."""
    (file,) = request.files
    text = request.text(file).replace("\N{NO-BREAK SPACE}", " ")
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    placed = [(f"{file.name}, line {number}", line) for number, line in enumerate(lines, 1) if line]
    if not placed or not placed[0][1].lower().startswith(HEADER):
        raise InvalidInput.at(placed[0][0] if placed else file.name, f'the file must start with "{HEADER}NAME"')
    (header_place, header), *body = placed
    model = header[len(HEADER) :].strip()
    components: dict[str, Any] = {}
    sets: list[list[str]] = []
    document = Document({"components": components, "models": {model: {"type": "cut_sets", "sets": sets}}})
    document.places["models", model] = header_place
    for place, line in body:
        name, equals, value = (part.strip() for part in line.partition("="))
        if line.lower().startswith(SET):
            document.places["models", model, "sets", len(sets)] = place
            sets.append([member.strip() for member in line[len(SET) :].split(",")])
        elif not equals:
            document.faults.append(Fault(place, f'expected "NAME = PROBABILITY" or "{SET} NAME, NAME"'))
        elif name in components:
            document.faults.append(Fault(place, "this component already has a probability"))
        else:
            components[name], document.places["components", name] = {"probability": value}, place
    return document


def read_components(request: ReadRequest) -> Document:
    """Return only a file's probabilities, for a library or for another study."""
    document = read(request)
    del document.data["models"]
    return document


def write(request: WriteRequest) -> Written:
    """Return the file for a study that is one list of cut sets, and refuse any other."""
    components, models = request.data.get("components") or {}, request.data["models"]
    (name, model), *others = request.study().models.items()
    if others or model.type != "cut_sets":
        raise InvalidInput.at("models", "a cut-set list holds one model, of the type cut_sets")
    for word in (name, *components):
        if re.search(f"[#=,]|^{SET}", word, re.IGNORECASE):
            raise InvalidInput.at(word, f'a name in a cut-set list cannot have #, = or a comma, or start with "{SET}"')
    lines = [HEADER + name]
    for component, data in components.items():
        if (data or {}).get("probability") is None:
            raise InvalidInput.at(f"components.{component}", "a cut-set list needs its probability")
        lines.append(f"{component} = {data['probability']}")
    lines += [f"{SET} {', '.join(members)}" for members in model.sets]
    losses = [
        *_dropped(request.data, {"format", "name", "components", "models"}, "the study"),
        *_dropped(models[name], {"type", "sets"}, name),
        *(loss for component, data in components.items() for loss in _dropped(data, {"probability"}, component)),
    ]
    return Written("\n".join([*lines, ""]).encode(), losses)


def _dropped(data: Mapping[str, Any], kept: set[str], owner: str) -> Iterator[str]:
    """Report every field but those that are kept, so that a field of a later Tieset is reported too."""
    return (f"The {field} of {owner} is left out." for field in data if field not in kept and data[field] is not None)


FORMAT = Format(
    name="cuts",
    title="a cut-set list",
    description="a cut-set list",
    suffixes=(".cuts",),
    recognises=recognises,
    read=read,
    read_components=read_components,
    write=write,
    media_type="text/plain",
)
