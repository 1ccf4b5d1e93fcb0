"""The contract suites of the plugins that read or write a study: formats and model types. ``__all__`` is public."""

from tieset_schemas.testing.formats import check_format
from tieset_schemas.testing.models import check_model

__all__ = ["check_format", "check_model"]
