"""The true figures of a small study, by enumeration, matrix exponentials and quadrature.

It follows docs/study-format.md and docs/methods.md, and imports nothing from Tieset.
"""


class Unjudged(Exception):
    """The reference has no value for this. The judge counts each reason."""


class Undefined(Exception):
    """The figure does not exist for this study, so a method that gives one is wrong."""
