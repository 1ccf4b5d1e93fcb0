"""What the installed life laws add to the study format: a key of a component for each, with its fields."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from marshmallow import Schema, fields

from tieset import Exponential, Field, Fixed, Law
from tieset.contracts.law import COMPONENT_KEYS, installed_laws
from tieset.model.features import FORMAT_1_LAWS
from tieset.model.lives import UnavailableLife
from tieset_schemas.quantities import FRACTION, RATE
from tieset_schemas.study.declared import QUANTITY_KINDS
from tieset_schemas.study.fields import Count, Part, Quantity

# These give a fixed chance or a constant rate as it is, and an uncertainty describes the very value that is given.
PLAIN_LAWS = ("probability", "reliability", "failure_rate", "mttf")


@cache
def laws() -> Mapping[str, Law]:
    """Return each law that loads, by name. Those of format 1 come first, so their headings keep their meaning."""
    found = {law.name: law for law in installed_laws().all()}
    return {name: found[name] for name in (*PLAIN_LAWS, *sorted(FORMAT_1_LAWS), *found) if name in found}


@cache
def failure_fields() -> tuple[str, ...]:
    """Return the keys that say how a component fails. It has one of them."""
    return (*laws(), "failed", "formula")


@cache
def law_fields() -> Mapping[str, Field]:
    """Return every field of every law, under its path in a component."""
    return {path_of(law, field.name): field for law in laws().values() for field in law.fields}


def path_of(law: Law, field: str) -> str:
    """Return where a component has a law's field, with a dot for an object."""
    return field if law.is_one_value else f"{law.name}.{field}"


def values_of(law: Law, component: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the values that a component gives for a law's fields."""
    return {law.name: component[law.name]} if law.is_one_value else component[law.name]


def later_laws_in(components: Iterable[Mapping[str, Any] | None]) -> tuple[str, ...]:
    """Return the laws that some components give, except those of study format 1 as first released."""
    if not (later := laws().keys() - {*PLAIN_LAWS, *FORMAT_1_LAWS}):
        return ()
    return tuple(sorted(later & set[str]().union(*filter(None, components))))


def distribution_titles() -> list[str]:
    """Return the titles of the laws that have a curve of their own."""
    return [law.distribution.title for law in laws().values() if law.distribution]


def spare_titles() -> list[str]:
    """Return the titles of the laws that have a curve of their own, and may wait in standby."""
    return [law.distribution.title for law in laws().values() if law.distribution and may_be_spare(law.name)]


def takes_rates(key: str) -> bool:
    """Return whether a component with this key has a constant failure rate, and so may have repair or proof tests."""
    return key in laws() and laws()[key].form is Exponential


def may_be_spare(key: str) -> bool:
    """Return whether a component with this key has a time of failure, and so may wait in standby."""
    law = laws().get(key)
    return law is not None and (not law.distribution.recovers if law.distribution else law.form is Exponential)


def uncertain_kind(key: str) -> str | None:
    """Return the kind of the value that the uncertainty of a component with this key describes, if it may have one."""
    if (law := laws().get(key)) is None:
        return None
    if key in PLAIN_LAWS:
        return QUANTITY_KINDS[law.fields[0].kind]
    if law.distribution:
        return next((QUANTITY_KINDS[field.kind] for field in law.fields if field.name == law.uncertain), None)
    return FRACTION if law.form is Fixed else RATE


def why_unavailable(key: str) -> str | None:
    """Return why a component's key cannot be read as a law, or None if it can, or if it belongs to the format."""
    if key in COMPONENT_KEYS or key in laws():
        return None
    if reason := installed_laws().broken.get(key):
        return f"the plugin for the law {key} is broken: {reason}"
    return f"the plugin for the law {key} is not installed"


def without_unavailable_laws(study: dict[str, Any]) -> tuple[dict[str, Any], dict[str, UnavailableLife]]:
    """Return a study that was accepted before in a form that can still be read, and the lives that it then lacks.

    A component whose law is now missing or broken keeps only what does not depend on that law.
    """
    components, known = dict(study.get("components") or {}), {*COMPONENT_KEYS, *laws()}
    lives = {}
    for name, given in components.items():
        if isinstance(given, dict) and (keys := [key for key in given if key not in known and given[key] is not None]):
            lives[name] = UnavailableLife(keys[0], keys[0], why_unavailable(keys[0]) or "")
            kept = {key: given[key] for key in ("description", "mode_of", "undeveloped") if key in given}
            components[name] = {"failed": False, **kept}
    return ({**study, "components": components} if lives else study), lives


def schema_field(law: Law) -> fields.Field[Any]:
    """Return the field that reads a law's key of a component."""
    if law.is_one_value:
        return _quantity(law.fields[0], required=False)
    name = law.name.title().replace("_", "") + "Schema"
    quantities = {field.name: _quantity(field, field.required) for field in law.fields}
    for quantity in quantities.values():
        quantity.error_messages["required"] = f"is missing; the law {law.name} needs it"
    return Part(Schema.from_dict({**quantities}, name=name))


def _quantity(field: Field, required: bool) -> Quantity:
    if field.kind == "count":
        return Count(description=field.help, required=required)
    return Quantity(QUANTITY_KINDS[field.kind], field.help, field.positive, field.minimum < 0, required=required)
