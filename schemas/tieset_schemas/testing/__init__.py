"""The contract suite of file formats, which checks a plugin before it is trusted. ``__all__`` is public."""

from tieset_schemas.testing.formats import check_format

__all__ = ["check_format"]
