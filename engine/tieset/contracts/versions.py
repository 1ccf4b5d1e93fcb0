"""The order of a method's versions, and the corrections that lie between two of them."""

import re

from tieset.contracts.method import Correction, Method

_NUMBERS = re.compile(r"v?([0-9]+(?:[.-][0-9]+)*)(.*)", re.DOTALL)


def is_numbered(version: object) -> bool:
    """Return whether a version is made of whole numbers alone, as "2", "1.10" and "2030-01-31" are."""
    return isinstance(version, str) and (parts := _NUMBERS.fullmatch(version)) is not None and not parts[2]


def version_order(version: str) -> tuple[tuple[int, ...], bool]:
    """Return a key that sorts versions by their numbers.

    Text after the numbers makes a version earlier, and one with no number is the earliest. So a result is marked
    whenever its version leaves doubt.

    >>> sorted(["10", "2", "1.10", "2rc1", "1.9", "draft"], key=version_order)
    ['draft', '1.9', '1.10', '2rc1', '2', '10']
    >>> version_order("2.0") == version_order("2")
    True
    """
    if not (parts := _NUMBERS.fullmatch(version)):
        return (), False
    numbers = [int(number) for number in re.split("[.-]", parts[1])]
    while numbers and numbers[-1] == 0:
        numbers.pop()
    return tuple(numbers), not parts[2]


def corrections_since(method: Method, version: str) -> list[Correction]:
    """Return the corrections that a result by this version of the method lacks, the oldest first."""
    later = [one for one in method.corrections if version_order(one.version) > version_order(version)]
    return sorted(later, key=lambda one: version_order(one.version))


def check_corrections(method: Method) -> None:
    """Raise a TypeError unless every correction has a text, and a version that the method has reached."""
    if not isinstance(method.corrections, tuple | list):
        raise TypeError("corrections must be a tuple of tieset.Correction")
    for one in method.corrections:
        if not (isinstance(one, Correction) and is_numbered(one.version) and isinstance(one.text, str) and one.text):
            raise TypeError('each correction must be a tieset.Correction with a version such as "2.1" and a text')
        if version_order(one.version) > version_order(method.version):
            raise TypeError(f"it has a correction for version {one.version}, but its own version is {method.version}")
