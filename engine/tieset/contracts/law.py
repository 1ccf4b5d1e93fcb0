"""The contract of a life law, which is a ``Law`` under the entry-point group ``tieset.laws``."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

from tieset.contracts.fields import Field
from tieset.contracts.method import Correction
from tieset.contracts.versions import VersionedGroup, check_version
from tieset.model.components import Exponential, Fixed
from tieset.model.features import FORMAT_1, FORMAT_1_LAWS, INDEPENDENT
from tieset.model.lives import LifeDistribution

NUMERIC_KINDS = ("probability", "time", "rate", "number", "count")
# The keys of a component that belong to the study format, and so cannot name a law.
COMPONENT_KEYS = frozenset(
    {"id", "description", "failed", "formula", "library", "entry", "undeveloped", "mode_of", "uncertainty"}
    | {"repair_rate", "mttr", "test_interval", "standby_failure_rate", "full_load_failure_rate", "in_environment"}
)
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")


@dataclass(frozen=True)
class Reference:
    """A known answer: with these ``values`` of the law's fields, P(failed) at ``time`` is ``failed``."""

    values: Mapping[str, float]
    time: float
    failed: float


@dataclass(frozen=True)
class Law:
    """A way to give a component's life. A study gives it under ``name``, as an object with the ``fields``.

    ``life`` takes the fields by keyword. It is a subclass of ``LifeDistribution``, or a function that returns a
    ``Fixed`` or an ``Exponential``. It raises a ValueError, with the cause, for values that do not go together.
    ``references`` are answers from elsewhere, which ``check_law`` holds the law to.

    ``uncertain`` names the field of a ``LifeDistribution`` that a component's uncertainty describes. By field,
    ``headings`` lists other headings that its column may have in a sheet, and ``symbols`` gives its usual symbol.

    ``version`` is by default that of its package. ``corrections`` has stored results of earlier versions marked.
    """

    name: str
    fields: tuple[Field, ...]
    life: Callable[..., LifeDistribution | Fixed | Exponential]
    references: tuple[Reference, ...]
    uncertain: str | None = None
    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    symbols: Mapping[str, str] = field(default_factory=dict)
    version: str = field(default="", kw_only=True)
    corrections: tuple[Correction, ...] = field(default=(), kw_only=True)

    @cached_property
    def is_one_value(self) -> bool:
        """Whether its only field has the law's own name. A study then gives that value in place of an object."""
        return [one.name for one in self.fields] == [self.name]

    @cached_property
    def distribution(self) -> type[LifeDistribution] | None:
        """The class of its lives, or None if they are fixed chances or constant rates."""
        return self.life if isinstance(self.life, type) and issubclass(self.life, LifeDistribution) else None

    @cached_property
    def form(self) -> type:
        """The class of all its lives: ``Fixed``, ``Exponential`` or its own distribution."""
        return self.distribution or type(self.life(**self._with_defaults(self.references[0].values)))

    def life_with(self, values: Mapping[str, float]) -> LifeDistribution | Fixed | Exponential:
        """Return the life with these values, and with the default of each field that they leave out."""
        is_complete = self.is_one_value and len(values) == 1 and self.name in values
        life = self.life(**(values if is_complete else self._with_defaults(values)))
        if self.distribution is None and not (type(life) is self.form and _is_plain_form(life)):
            raise ValueError(f"it gives {life!r}, but must always give a fixed chance, or always a failure rate alone")
        return life

    def _with_defaults(self, values: Mapping[str, float]) -> dict[str, float]:
        return {one.name: values.get(one.name, one.default) for one in self.fields}


def _is_plain_form(life: object) -> bool:
    if type(life) is Fixed:
        return 0 <= life.failed <= 1 and 0 <= life.working <= 1 and abs(life.failed + life.working - 1) < 1e-12
    if type(life) is Exponential:
        extras = (life.repair_rate, life.test_interval, life.full_load_failure_rate, life.in_environment)
        return 0 <= life.failure_rate < math.inf and not any(extras)
    return False


@cache
def installed_laws() -> VersionedGroup[Law]:
    """Return the laws under ``tieset.laws``. They are part of the study format, so a process finds them once."""
    return VersionedGroup("law", checked_law)


def checked_law(law: object, name: str) -> Law:
    """Return what an entry point gave, or raise a TypeError that says why it is not a well-formed law."""
    if not isinstance(law, Law):
        raise TypeError("the entry point is not a tieset.Law")
    if law.name != name:
        raise TypeError(f"the law calls itself {law.name}")
    if not _NAME.fullmatch(name):
        raise TypeError("a law's name is in lower case, such as log_logistic")
    if name in (COMPONENT_KEYS | FORMAT_1 | INDEPENDENT) - FORMAT_1_LAWS:
        raise TypeError(f"the name {name} has another meaning in a study")
    if not callable(law.life):
        raise TypeError("life must be a subclass of tieset.LifeDistribution, or a function")
    if not law.references or not all(isinstance(reference, Reference) for reference in law.references):
        raise TypeError("references must hold at least one tieset.Reference")
    check_version(law)
    _check_fields(law)
    if law.distribution:
        _check_distribution(law, law.distribution)
    elif law.uncertain is not None:
        raise TypeError("only a LifeDistribution names its uncertain field")
    elif law.form not in (Fixed, Exponential):
        raise TypeError("a function must return a tieset.Fixed or a tieset.Exponential")
    return law


def _check_fields(law: Law) -> None:
    for one in law.fields:
        if not isinstance(one, Field) or not _NAME.fullmatch(one.name) or one.kind not in NUMERIC_KINDS:
            raise TypeError("each field must be a tieset.Field that holds a number, with a name in lower case")
        if not one.required and not isinstance(one.default, int | float):
            raise TypeError(f"the field {one.name} may be left out, so it needs a default")
        if one.kind in ("time", "rate") and (one.default or one.minimum or one.maximum < math.inf):
            raise TypeError(f"the field {one.name} is in each study's own unit, so its default and limit can only be 0")
    names = {one.name for one in law.fields}
    if len(names) < len(law.fields):
        raise TypeError("two fields have the same name")
    if not any(one.required for one in law.fields):
        raise TypeError("a law needs a field that is required")
    if strays := {*law.headings, *law.symbols} - names:
        raise TypeError(f"{min(strays)} has a heading or a symbol, but is not a field")
    if law.uncertain not in (None, *(one.name for one in law.fields if one.kind != "count")):
        raise TypeError("uncertain must name a field that is not a count")


def _check_distribution(law: Law, kind: type[LifeDistribution]) -> None:
    if kind.law != law.name or not kind.title:
        raise TypeError(f'{kind.__name__} must set law = "{law.name}", and a title')
    if kind.chances is LifeDistribution.chances:
        raise TypeError(f"{kind.__name__} must define chances")
    if taken := {one.name for one in law.fields} & {*vars(LifeDistribution)}:
        raise TypeError(f"a field cannot be called {min(taken)}, since every life has that attribute")
    declared = {one.name: dataclasses.MISSING if one.required else one.default for one in law.fields}
    if {one.name: one.default for one in dataclasses.fields(kind)} != declared:
        raise TypeError(f"{kind.__name__} must be a frozen dataclass with the law's fields and their defaults")
