"""The versions of the laws and model types that a result used, and how they differ from others.

Each is a row with a ``kind``, a ``name`` and a ``version``. Those of study format 1 have no row, since Tieset's own
version covers them.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tieset import Study
from tieset.contracts.law import installed_laws
from tieset.contracts.model_registry import model_types
from tieset.contracts.versions import VersionedGroup

LAW, MODEL_TYPE = "law", "model type"
Rows = Sequence[dict[str, Any]]


class VersionChange(NamedTuple):
    """A law or a model type at two different versions."""

    kind: str
    name: str
    before: str
    after: str

    @property
    def notice(self) -> str:
        """What the change means for a result of the earlier version."""
        return (
            f"The {self.kind} {self.name} has changed since this result was computed, from version {self.before} to "
            f"{self.after}. Pictures, what-ifs and new runs use version {self.after}, so their values may differ."
        )


def plugins_of_kind(kind: str) -> VersionedGroup[Any]:
    """Return the installed laws, or the installed model types."""
    return installed_laws() if kind == LAW else model_types()


def plugin_versions(study: Study) -> Rows:
    """Return a row for each installed law and model type that a study uses."""
    used = [*((LAW, name) for name in study.later_laws), *((MODEL_TYPE, name) for name in sorted(study.later_types))]
    return as_installed([{"kind": kind, "name": name} for kind, name in used])


def as_installed(rows: Rows) -> Rows:
    """Return the rows with the versions that are installed now. A missing or broken plugin is left out."""
    versions = (plugins_of_kind(row["kind"]).version_of(row["name"]) for row in rows)
    return [row | {"version": version} for row, version in zip(rows, versions, strict=True) if version is not None]


def version_changes(before: Rows, after: Rows) -> Iterator[VersionChange]:
    """Yield each plugin that both have, but at different versions."""
    later = {(row["kind"], row["name"]): row["version"] for row in after}
    for row in before:
        if (version := later.get((row["kind"], row["name"]))) is not None and version != row["version"]:
            yield VersionChange(row["kind"], row["name"], row["version"], version)


def changed_since(rows: Rows) -> list[VersionChange]:
    """Return the plugins that are now installed at another version."""
    return list(version_changes(rows, as_installed(rows)))
