"""How large an input may be. Past a limit it is refused before much of it is read."""

from dataclasses import dataclass

from tieset_schemas.faults import InvalidInput


@dataclass(frozen=True)
class Limits:
    """The largest input that is read. ``rows`` is for each sheet, and ``cells`` is for the whole file."""

    file_bytes: int = 64 * 2**20
    unpacked_bytes: int = 256 * 2**20
    rows: int = 500_000
    cells: int = 4_000_000
    nesting: int = 100


DEFAULT_LIMITS = Limits()


def over_limit(place: str, limit: int, what: str) -> InvalidInput:
    """Return the refusal of a file that has more than ``limit`` of something."""
    return InvalidInput.at(place, f"the file is over the limit of {limit:,} {what}")
