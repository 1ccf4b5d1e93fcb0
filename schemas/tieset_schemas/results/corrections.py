"""The words that mark a stored result as one that a later version has corrected."""

from collections.abc import Sequence

from tieset_schemas.results.plain import Data, title_of

MAY_BE_WRONG = "may be wrong"


def correction_line(correction: Data) -> str:
    """Return what was wrong, after the plugin and version that it concerns, if any.

    >>> correction_line({"method": "lifetime", "version": "2", "text": "The MTTF could be infinite."})
    'Lifetime, before version 2: The MTTF could be infinite.'
    """
    if plugin := correction.get("plugin"):
        return f"The {correction['kind']} {plugin}, before version {correction['version']}: {correction['text']}"
    if not correction["method"]:
        return str(correction["text"])
    return f"{title_of(correction['method'])}, before version {correction['version']}: {correction['text']}"


def correction_notice(corrections: Sequence[Data], subject: str = "This result") -> list[str]:
    """Return the lines that mark a result, or none if it lacks no correction."""
    if not corrections:
        return []
    opening = f"{subject} {MAY_BE_WRONG}. Tieset has been corrected since it was computed."
    return [opening, *map(correction_line, corrections)]


def stored_notices(results: Data) -> list[str]:
    """Return what a server has added to stored results: ``corrections``, ``changed_plugins`` and ``refusal``."""
    lines = [*correction_notice(results.get("corrections", ())), *results.get("changed_plugins", ())]
    return [*lines, results["refusal"]] if results.get("refusal") else lines
