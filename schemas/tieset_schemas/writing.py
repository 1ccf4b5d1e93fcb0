"""From a study to a file, in any installed format that has a writer."""

from collections.abc import Callable, Mapping
from typing import Any

from tieset import Study
from tieset_schemas.files.contract import Format, WriteRequest, Written
from tieset_schemas.files.guards import write_with
from tieset_schemas.files.registry import installed_formats


def write_study(format: Format, data: Mapping[str, Any], study: Callable[[], Study]) -> Written:
    """Return a study as a file, with what that leaves out, or raise InvalidInput if the format refuses it.

    ``data`` is the study as given. ``study`` builds it with its libraries' data, if the format needs that.
    """
    return write_with(format, WriteRequest(data, study), installed_formats().is_built_in(format))
