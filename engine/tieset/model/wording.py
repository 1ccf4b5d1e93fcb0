"""Helpers for the text of messages."""


def some_of(names: list[str], most: int = 5) -> str:
    """Return the first few names, quoted, and the number of the rest.

    >>> some_of(["A", "B", "C"], most=2)
    '"A", "B" and 1 more'
    """
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
