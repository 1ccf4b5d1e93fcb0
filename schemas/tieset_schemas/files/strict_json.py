"""Reads JSON, and refuses what the format allows but a reader could take in two ways."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from tieset_schemas.document import Document
from tieset_schemas.faults import Fault, InvalidInput, Path, json_path, shown
from tieset_schemas.limits import Limits


def read_json(text: str, name: str, limits: Limits) -> Document:
    """Return the document in a JSON text, with a fault for each key that is given twice."""
    if _is_deeper(text, limits.nesting):
        raise InvalidInput.at(name, f"the JSON is nested more than {limits.nesting} deep")
    repeated: dict[int, list[str]] = {}
    kept = []  # An object that is overwritten must stay alive, or its id could be used again.

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            repeated[id(found)] = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
            kept.append(found)
        return found

    try:
        document = Document(json.loads(text, object_pairs_hook=as_object))
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InvalidInput.at(place, f"this is not valid JSON: {_cause(error)}") from None
    except ValueError:
        raise InvalidInput.at(name, "a number has thousands of digits") from None
    pending: list[tuple[Path, Any]] = [((), document.data)] if repeated else []
    while pending:
        path, value = pending.pop()
        for key in repeated.get(id(value), ()):
            document.faults.append(Fault(json_path((*path, key)), f"{shown(key)} is given more than once"))
        items = value.items() if isinstance(value, dict) else enumerate(value)
        pending += [((*path, key), item) for key, item in items if isinstance(item, dict | list)]
    return document


def _cause(error: json.JSONDecodeError) -> str:
    found = error.doc[error.pos : error.pos + 1]
    if not found:
        return "it ends too soon"
    if found in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return f"there is a comma before the closing {found}"
    hints = {
        "/": "it has no comments",
        "#": "it has no comments",
        "'": 'it needs " around text',
        "`": "remove the ``` lines around it",
        "“": 'it needs plain "',
    }
    return hints.get(found, f"{error.msg[0].lower()}{error.msg[1:]}".removesuffix(" at"))


def _is_deeper(text: str, limit: int) -> bool:
    """Return whether JSON is nested deeper than a limit, by counting the brackets outside strings."""
    text, depth, in_string = re.sub(r"\\.", "", text), 0, False
    for start in range(0, len(text), 2**20):
        codes = np.frombuffer(text[start : start + 2**20].encode("utf-8", "replace"), np.uint8)
        codes = codes[(codes == ord('"')) | (codes | 32 == ord("{")) | (codes | 32 == ord("}"))]
        quotes = codes == ord('"')
        brackets = codes[~quotes & (np.logical_xor.accumulate(quotes) == in_string)]
        depths = depth + np.cumsum(np.where(brackets | 32 == ord("{"), 1, -1))
        if depths.max(initial=0) > limit:
            return True
        depth, in_string = int(depths[-1]) if len(depths) else depth, in_string ^ bool(quotes.sum() % 2)
    return False
