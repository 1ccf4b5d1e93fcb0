"""Words that the built-in model types and methods put in their messages."""

MOST_NAMED = 5


def some_of(names: list[str]) -> str:
    """Return the first few names, quoted, and the number of the rest.

    >>> some_of(list("ABCDEFG"))
    '"A", "B", "C", "D", "E" and 2 more'
    """
    shown = ", ".join(f'"{name}"' for name in names[:MOST_NAMED])
    return shown if len(names) <= MOST_NAMED else f"{shown} and {len(names) - MOST_NAMED:,} more"
