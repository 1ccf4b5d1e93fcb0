"""Studies in, results out: the file formats, their contract, and the checks of a study.

The names in ``__all__`` are public. Every submodule but ``testing`` is internal and may change.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tieset import Study
from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.faults import Fault, InvalidInput
from tieset_schemas.files.contract import File, Format, ReadRequest, WriteRequest, Written
from tieset_schemas.loading import load, read_components, read_study
from tieset_schemas.results.plain import dump_result
from tieset_schemas.study.libraries import with_component_sheet

__all__ = [
    "Document",
    "Fault",
    "File",
    "Format",
    "InvalidInput",
    "ReadRequest",
    "WriteRequest",
    "Written",
    "dump_result",
    "load_study",
]


def load_study(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    components: str | os.PathLike[str] | None = None,
    method: str | None = None,
) -> Study:
    """Return a checked study, from a file or from data in the study format, or raise InvalidInput with every fault.

    ``components`` is a sheet that supplies or overrides component data. ``method`` replaces the analyses.

    >>> model = {"type": "cut_sets", "sets": [["A"]]}
    >>> study = load_study({"components": {"A": {"probability": 0.1}}, "models": {"m": model}})
    >>> study.analyses[0].method
    'bdd'
    """
    document = Document(dict(source)) if isinstance(source, Mapping) else read_study([File.at(Path(source))])
    if components is not None:
        document = with_component_sheet(document, read_components(File.at(Path(components))))
    return load(document, Registry(), method).study
