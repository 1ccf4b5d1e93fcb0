"""The contract of a model type. A plugin is a ``ModelType`` under the entry-point group ``tieset.models``."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from dataclasses import field as attribute
from typing import Any, Protocol

from tieset.contracts.fields import Field, Place
from tieset.contracts.method import Correction
from tieset.model.components import Component
from tieset.model.formulas import Formula
from tieset.model.models import Markov, Model, Network, Sets, Tree


class Checker(Protocol):
    """What a model type may ask of the study while it checks one model, and how it reports what it finds.

    A place starts at the model, as in ``("phases", 0, "duration")``. The host turns it into a JSON path or a cell.
    """

    @property
    def components(self) -> Mapping[str, Component | None]:
        """The study's components. One whose own data is at fault is None."""

    @property
    def models(self) -> Mapping[str, str | None]:
        """The type of each model of the study, or None where that is at fault."""

    @property
    def with_common_cause(self) -> Set[str]:
        """The members of the study's common-cause groups."""

    @property
    def time_unit(self) -> str: ...

    @property
    def mission_time(self) -> float | None:
        """The study's mission time. Once it is read, the model's lowered form is taken to hold only at that time."""

    def fault(self, place: Place, message: str) -> None:
        """Refuse the study. The message gives the cause, and starts in lower case."""

    def warn(self, place: Place, message: str) -> None:
        """Add a sentence to the study's warnings."""

    def quoted(self, value: object) -> str:
        """Return a user's value as it should stand in a message."""

    def nearest(self, name: str, known: Collection[str]) -> str | None:
        """Return the known name of which this one may be a misspelling."""

    def require(self, place: Place, name: str | None, known: Collection[str], what: str) -> bool:
        """Return whether a name is known, and report it as an unknown ``what`` if it is not."""

    def require_no_cycle(self, place: Place, below: Mapping[str, Iterable[str]], what: str) -> bool:
        """Return whether no name leads back to itself, and report each cycle at a row of the table at ``place``."""

    def require_formula(self, place: Place, formula: Formula, most: float = 1.0) -> float:
        """Return a formula's value at the mission time, and report it if that is not between 0 and ``most``."""

    def mention(self, name: str) -> str:
        """Note that the model speaks of a component without depending on it. Return the study's spelling of it."""

    def why_no_spare(self, component: Component | None) -> str | None:
        """Return what a component lacks to wait in standby, or None if its life allows that."""

    def require_inputs(self, place: Place, names: Iterable[str | None], own: Collection[str] = ()) -> None:
        """Report those of a list of inputs that are unknown. ``own`` are names that the model defines."""

    def require_input(self, place: Place, name: str | None, own: Collection[str] = ()) -> None:
        """Report a name that is not one of ``own``, a component, or a model that can fail."""

    def require_component(self, place: Place, name: str) -> None:
        """Report a name that is not a component."""

    def require_model(self, place: Place, name: str, types: Collection[str] = ()) -> None:
        """Report a name that is not a model of one of these types or, with none, a model that can fail."""

    def was_read(self, place: Place) -> bool:
        """Return whether every value at and under a place could be read."""

    def is_sound(self, place: Place) -> bool:
        """Return whether nothing at or under a place has been found at fault so far."""


@dataclass(frozen=True)
class Sheet:
    """Where a workbook holds one list or table of a model, with a row for each of its items.

    ``key`` is the column that names a table's rows. ``columns`` maps fields, and the key, to other headings that mean
    them, separated by commas. They are written in that order, before the fields that it leaves out. A row is taken
    for the header if it has the columns in ``needs``. With ``implies_model``, the model needs no row on the Models
    sheet. Of two sheets for one field, both are read and the first is written.
    """

    field: str
    name: str
    _: KW_ONLY
    aliases: str = ""
    key: str = "name"
    columns: Mapping[str, str] = attribute(default_factory=dict, hash=False)
    needs: tuple[str, ...] = ()
    implies_model: bool = True


@dataclass(frozen=True)
class ModelExample:
    """A model as a user would write it, with what must come of it: known ``answers``, or a fault at ``fault_at``.

    ``model`` has the fields, without the type. ``study`` has the rest of the study, such as its components.
    """

    model: Mapping[str, Any]
    study: Mapping[str, Any] = attribute(default_factory=dict)
    answers: Mapping[str, float] = attribute(default_factory=dict)
    fault_at: Place | None = None


@dataclass(frozen=True, eq=False)
class ModelType:
    """A kind of model that a study can hold.

    The host reads ``fields`` and checks their references. It then calls ``build`` with their values and the ``type``.
    That makes the checks across fields, and returns what ``study.models[name]`` will be: a frozen dataclass with that
    ``type``, and a method ``uses()`` which gives the names of the components and models that it depends on.

    With ``takes_partial_data``, ``build`` is called even after a fault, so that all faults are found at once. It then
    gets only what could be read, with None for an item at fault, and it checks the references itself.

    ``lower`` states the built model as logic, as a Markov chain, or as one event with a fixed probability. The model
    can then be an input of others, and a method that does not know the type is handed that form. ``methods`` are its
    natural methods, the preferred one first. Those of its lowered form come after them.

    ``aliases`` are other names for the type. ``headings`` gives other headings for its columns on the Models sheet.

    ``version`` is by default that of its package. ``corrections`` has stored results of earlier versions marked.
    """

    name: str
    summary: str
    fields: tuple[Field, ...]
    build: Callable[[dict[str, Any], Checker], Model]
    _: KW_ONLY
    lower: Callable[[Any], Tree | Network | Sets | Markov | float] | None = None
    methods: tuple[str, ...] = ()
    title: str = ""
    aliases: tuple[str, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    headings: Mapping[str, str] = attribute(default_factory=dict)
    examples: tuple[ModelExample, ...] = ()
    takes_partial_data: bool = False
    version: str = ""
    corrections: tuple[Correction, ...] = ()
