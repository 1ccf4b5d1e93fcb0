"""The errors that the service raises, besides ``InvalidInput``."""

from redis import RedisError

StoreError = RedisError  # The store is down or full.


class NotFound(LookupError):
    """The thing does not exist, or belongs to another team."""


class Conflict(Exception):
    """The request is sound, but the state of things does not allow it."""


class Outdated(Exception):
    """The caller's version is no longer the latest."""


class NewerStore(Exception):
    """The data was written by a later version of Tieset."""


class DamagedBackup(ValueError):
    """The file is not a whole backup."""


class CannotStart(Exception):
    """A part of the server cannot start. The message says what the operator must do."""
