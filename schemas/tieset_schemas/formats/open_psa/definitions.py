"""Parses Open-PSA files, and finds what each name refers to."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from lxml import etree

from tieset_schemas.faults import InvalidInput, shown, unknown
from tieset_schemas.formats.open_psa.attributes import Checksums
from tieset_schemas.limits import Limits, over_limit

EVENTS = {"define-gate": "gate", "define-basic-event": "basic-event", "define-house-event": "house-event"}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_GLOBALS = ("define-initiating-event", "define-event-tree", "define-rule", "define-CCF-group")
_OF_A_TREE = ("define-sequence", "define-branch", "define-functional-event")
_WHY = {
    "define-substitution": "it changes cut sets, not the logic",
    "define-alignment": "give each phase as a model of its own",
    "define-extern-library": "Tieset runs no outside code",
    "define-extern-function": "Tieset runs no outside code",
    "include": "give the files together instead",
}


class Definition(NamedTuple):
    """Something that a file defines, such as a gate or a parameter.

    ``name`` is unique: a private one has its containers before it. ``scope`` is where its references start.
    """

    kind: str
    name: str
    element: Any
    scope: str


def place_of(element: Any) -> str:
    """Return an element's file and line."""
    return f"{element.getroottree().docinfo.URL}, line {element.sourceline}"


def fault(element: Any, message: str) -> InvalidInput:
    """Return the refusal of a file because of one element."""
    return InvalidInput.at(place_of(element), message)


def unsupported(element: Any, where: str = "") -> InvalidInput:
    """Return the refusal of an element that Tieset does not read, with the reason if one is known."""
    tag = element.tag.rpartition("}")[2]
    return fault(element, f"<{tag}> is not supported{where}" + (f": {_WHY[tag]}" if tag in _WHY else ""))


def attribute(element: Any, name: str = "name") -> str:
    """Return an XML attribute that an element must have."""
    if not (value := element.get(name, "").strip()):
        raise fault(element, f"<{element.tag}> needs the attribute {name}")
    return value


def parts(element: Any) -> list[Any]:
    """Return an element's children, without its label and attributes."""
    return [child for child in element if child.tag not in ("label", "attributes")]


def only_part(element: Any) -> Any:
    """Return the one child that an element must have beside its label and attributes."""
    if len(found := parts(element)) != 1:
        raise fault(element, f"<{element.tag}> needs exactly one element inside it, not {len(found)}")
    return found[0]


def label_of(element: Any) -> dict[str, str]:
    """Return an element's label as the field ``description``, or no field if it has none."""
    label = element[0].text if len(element) and element[0].tag == "label" else None
    return {"description": " ".join(label.split())} if label and label.strip() else {}


def truth(element: Any) -> bool:
    """Return the value of a Boolean constant."""
    if element.tag not in ("constant", "bool") or element.get("value", "").strip() not in ("true", "false", "1", "0"):
        raise fault(element, 'expected a constant with the value "true" or "false"')
    return element.get("value").strip() in ("true", "1")


def parse(name: str, content: bytes, limits: Limits) -> Any:
    """Return the root element of an Open-PSA file.

    Entities are never expanded and nothing is fetched. libxml2 itself refuses nesting past 256.
    """
    if content.count(b"<") > 2 * limits.cells:
        raise over_limit(name, limits.cells, "elements")
    options = {
        "resolve_entities": False,
        "no_network": True,
        "load_dtd": False,
        "remove_comments": True,
        "remove_pis": True,
    }
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), etree.XMLParser(**options))  # type: ignore[call-overload]
    except etree.XMLSyntaxError as error:
        raise InvalidInput.at(f"{name}, line {error.lineno}", f"this is not valid XML: {error.msg}") from None
    info = root.getroottree().docinfo
    info.URL = "".join(letter if letter.isprintable() else "_" for letter in name)
    if info.internalDTD is not None and info.internalDTD.entities():
        raise InvalidInput.at(name, "the file declares XML entities, which Tieset does not expand")
    if entity := list(root.iter(etree.Entity))[:1]:
        raise fault(entity[0].getparent(), "the file uses an XML entity, which Tieset does not expand")
    if prefix := root.tag[: root.tag.find("}") + 1]:
        for element in root.iter():
            element.tag = element.tag.removeprefix(prefix)
    if root.tag != "opsa-mef":
        raise fault(root, f"this XML starts with {shown(root.tag)}, but an Open-PSA model starts with <opsa-mef>")
    return root


class Definitions:
    """The definitions in a model's files, by namespace and name.

    Events share one namespace. Parameters have theirs, and so has each kind of an event tree's parts.

    ``written_out`` has the data of the common-cause groups that Tieset wrote out as fault trees of their causes.
    """

    def __init__(self, roots: Sequence[Any]) -> None:
        self.spaces: dict[str, dict[str, Definition]] = {}
        self._paths: dict[tuple[str, str], Definition] = {}
        self.errors: list[InvalidInput] = []
        self.roots, self.checksums = roots, Checksums(roots)
        self.written_out: dict[Any, Any] = {}
        for root in roots:
            self._collect(root, "", False)

    def all(self, space: str) -> Iterator[Definition]:
        """Yield the definitions in a namespace, in the order of the files."""
        return iter(self.spaces.get(space, {}).values())

    def find(
        self, space: str, element: Any, scope: str = "", key: str = "name", kinds: Collection[str] = ()
    ) -> Definition:
        """Return the definition that an element refers to.

        A reference means what its own container defines, or else a public name or a full path.

        Only when there is neither does it mean a private name further out. ``kinds`` are preferred to the others.
        """
        name, known = attribute(element, key), self.spaces.get(space, {})
        candidates = [self._paths.get((space, f"{scope}.{name}")), known.get(name), self._paths.get((space, name))]
        if not any(candidates):
            while scope := scope.rpartition(".")[0]:
                candidates.append(self._paths.get((space, f"{scope}.{name}")))
        if not (found := [one for one in candidates if one is not None]):
            raise fault(element, unknown(name, known, space.removeprefix("define-").replace("-", " ")))
        return next((one for one in found if one.kind in kinds), found[0])

    def _collect(self, container: Any, scope: str, private: bool) -> None:
        for element in parts(container):
            try:
                self._define(element, scope, {"private": True, "public": False}.get(element.get("role"), private))
            except InvalidInput as error:
                self.errors.append(error)

    def _define(self, element: Any, scope: str, private: bool) -> None:
        tag = element.tag
        if tag == "define-fault-tree" and (data := self.checksums.data_of(element)):
            self.written_out[element] = data
            self._add("define-CCF-group", tag, element, scope, private)
            for member in element.findall("define-gate"):
                self._add("event", "member", member, scope, private)
        elif tag in _CONTAINERS:
            inner = scope if tag == "model-data" else f"{scope}.{attribute(element)}".lstrip(".")
            self._collect(element, inner, private)
        elif tag in EVENTS or tag == "define-parameter":
            self._add("event" if tag in EVENTS else "parameter", EVENTS.get(tag, tag), element, scope, private)
        elif tag in _GLOBALS:
            self._add(tag, tag, element, scope, private)
            for member in element.findall("members/basic-event"):
                self._add("event", "member", member, scope, private)
            for part in (part for part in element if part.tag in _OF_A_TREE):  # Only a sequence is seen from outside.
                self._add(part.tag, part.tag, part, attribute(element), part.tag != "define-sequence")
        else:
            raise unsupported(element)

    def _add(self, space: str, kind: str, element: Any, scope: str, private: bool) -> None:
        path = f"{scope}.{attribute(element)}".lstrip(".")
        definition = Definition(kind, path if private else attribute(element), element, scope)
        other = self.spaces.setdefault(space, {}).setdefault(definition.name, definition)
        other = self._paths.setdefault((space, path), definition) if other is definition else other
        if other is not definition and not (kind == "define-sequence" and other.scope != scope):
            raise fault(element, f"{shown(definition.name)} is already defined in {place_of(other.element)}")
        self._paths[space, path] = definition
