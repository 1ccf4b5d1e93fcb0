"""Compressed JSON, the form in which documents and results are stored."""

import json
import zlib
from typing import Any


def packed(data: Any) -> bytes:
    """Return plain data as compressed JSON."""
    return zlib.compress(json.dumps(data, allow_nan=False).encode(), 1)


def unpacked(blob: bytes) -> Any:
    """Return the data that ``packed`` was given."""
    return json.loads(zlib.decompress(blob))
