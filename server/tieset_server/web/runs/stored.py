"""A run with what its pages need. What a run stored never changes, so the last few are kept unpacked."""

from dataclasses import dataclass, replace
from functools import lru_cache

from tieset import Study
from tieset_schemas.faults import InvalidInput
from tieset_schemas.results.plugin_versions import VersionChange, changed_since
from tieset_schemas.study.build import rebuild_study
from tieset_schemas.study.model_schemas import type_name
from tieset_schemas.study.model_values import is_of_later_type
from tieset_server.context import team
from tieset_server.views import run_view, study_view
from tieset_service.corrections.refusals import Refused
from tieset_service.errors import Conflict
from tieset_service.records import Data
from tieset_service.records.runs import Run
from tieset_service.runs import Runs

KEPT = 3


@dataclass(frozen=True)
class Shown:
    """The run that a page shows. ``run`` and ``study`` are in the form that the API gives them."""

    record: Run
    run: Data
    study: Data

    @classmethod
    def of_run(cls, run_id: str, wait: float = 0.0) -> "Shown":
        """Return a run, after waiting up to ``wait`` seconds for its end."""
        record = team().runs.get(run_id, wait)
        return cls(record, run_view(record), study_view(team().studies.get(record.study_id)))

    @classmethod
    def of_results(cls, run_id: str) -> "Shown":
        """Return a run, or raise Conflict if it has no results."""
        if not (shown := cls.of_run(run_id)).has_results:
            raise Conflict("the run has no results")
        return shown

    @classmethod
    def of_study(cls, study_id: str) -> "Shown":
        """Return the run with a study's latest results or, if it has none, its last run."""
        study = team().studies.get(study_id)
        return cls.of_run(study.latest_run or study.last_run)

    @property
    def has_results(self) -> bool:
        return bool(self.record.figures)

    @property
    def refused(self) -> Refused | None:
        """Why the study cannot run now, if that is so."""
        return team().studies.refusal(team().studies.get(self.record.study_id))

    @property
    def changed_plugins(self) -> list[VersionChange]:
        """The run's laws and model types that are now installed at another version."""
        return changed_since(self.record.plugin_versions)

    @property
    def results(self) -> Data:
        return _results(team().runs, self.record.id)

    @property
    def inputs(self) -> Data:
        return _inputs(team().runs, self.record.id)

    @property
    def models(self) -> Study:
        """The study with only the models that have a picture."""
        return _models(team().runs, self.record.id)

    @property
    def has_pictures(self) -> bool:
        """Whether any model can be drawn. A study that today's checks refuse cannot, but its results still show."""
        try:
            return bool(self.inputs["models"] and self.models)
        except InvalidInput:
            return False

    @property
    def diagrams(self) -> Data:
        return {model: one for model, one in team().runs.diagrams(self.record).items() if "nodes" in one}


@lru_cache(KEPT)
def _results(runs: Runs, run_id: str) -> Data:
    return runs.results(runs.get(run_id))


@lru_cache(KEPT)
def _inputs(runs: Runs, run_id: str) -> Data:
    """Return a run's document without worksheets: they have no picture, and a long one takes seconds to check."""
    inputs = runs.inputs(runs.get(run_id))
    models = {name: model for name, model in inputs["models"].items() if type_name(model) != "fmea"}
    return inputs | {"models": models, "analyses": [], "targets": []}


@lru_cache(KEPT)
def _models(runs: Runs, run_id: str) -> Study:
    inputs = _inputs(runs, run_id)
    if (study := runs.checked_study(run_id)) is None:
        may_use_worksheets = any(map(is_of_later_type, inputs["models"].values()))
        models = runs.inputs(runs.get(run_id))["models"] if may_use_worksheets else inputs["models"]
        study = rebuild_study(inputs | {"models": models}, (), ())
    return replace(study, models={name: model for name, model in study.models.items() if name in inputs["models"]})
