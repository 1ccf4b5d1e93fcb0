"""A zip file of XML parts, as xlsx and ods files are. Parts are streamed, so that memory follows the cells kept."""

import zipfile
from collections.abc import Callable, Iterator
from typing import Any, NoReturn
from xml.parsers import expat

from tieset_schemas.faults import InvalidInput
from tieset_schemas.formats.sheets.grid import Budget

Attributes = dict[str, str]
TAGS_FOR_A_CELL = 8
MOST_SETTINGS = 1_000_000
_CHUNK = 2**22


class _LocalNames(dict[str, str]):
    """Programs differ in the prefixes and namespaces that they use, but not in the names after them."""

    def __missing__(self, name: str) -> str:
        local = name.rpartition(":")[2]
        return local if len(self) > 1000 else self.setdefault(name, local)


class Package:
    """The parts of a zip file, which are found in any letter case and parsed within the limits."""

    def __init__(self, archive: zipfile.ZipFile, budget: Budget) -> None:
        self.archive, self.budget, self._tags = archive, budget, 0
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def chunks(self, part: str) -> Iterator[bytes]:
        """Yield a part's bytes, a piece at a time."""
        with self.archive.open(self._members[part.lower()]) as source:
            while chunk := source.read(_CHUNK):
                yield chunk

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], Any],
        end: Callable[[str], Any] = lambda tag: None,
        text: Callable[[str], Any] | None = None,
    ) -> None:
        """Parse a part, and call the handlers with each element's name, less its prefix."""
        self._tags += sum(chunk.count(b"<") for chunk in self.chunks(part))
        if self._tags > (most := TAGS_FOR_A_CELL * self.budget.limits.cells + 10_000):
            raise self.budget.refusal(most, "XML tags")
        local, depth, deepest = _LocalNames(), 0, self.budget.limits.nesting

        def opened(name: str, attributes: Attributes) -> None:
            nonlocal depth
            if (depth := depth + 1) > deepest:
                raise self.budget.refusal(deepest, "levels of nested XML")
            start(local[name], attributes)

        def closed(name: str) -> None:
            nonlocal depth
            depth -= 1
            end(local[name])

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = opened, closed, text
        parser.EntityDeclHandler, parser.buffer_text = self._refuse_entity, True
        for chunk in self.chunks(part):
            parser.Parse(chunk, False)
        parser.Parse(b"", True)

    def elements(self, part: str) -> list[tuple[str, Attributes]]:
        """Return the names and attributes in a small part, if the file has it."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if len(found) > MOST_SETTINGS:
                raise self.budget.refusal(MOST_SETTINGS, "styles, names and other settings")
            found.append((tag, {key.rpartition(":")[2]: value for key, value in attributes.items()}))

        if part in self:
            self.parse(part, start)
        return found

    def _refuse_entity(self, *_: Any) -> NoReturn:
        raise InvalidInput.at(self.budget.name, "the workbook declares an XML entity, which is not allowed")
