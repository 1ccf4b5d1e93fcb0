"""A run with what its pages need. What a run stored never changes, so the last few are kept unpacked."""

from dataclasses import dataclass
from functools import lru_cache

from tieset import Study
from tieset_schemas.faults import InvalidInput
from tieset_schemas.study.build import rebuild_study
from tieset_server.context import service, team
from tieset_server.views import run_view, study_views
from tieset_service.corrections.refusals import Refused, refusal_of
from tieset_service.jobs import job_of
from tieset_service.store import runs
from tieset_service.store.database import Conflict, Data, Team, unpacked

KEPT = 3


@dataclass(frozen=True)
class Shown:
    """``record`` is the run as stored. ``run`` and ``study`` are as the API shows them."""

    record: Data
    run: Data
    study: Data

    @classmethod
    def of_run(cls, run_id: str) -> "Shown":
        record = runs.get(team(), run_id)
        return cls(record, run_view(record), study_views(team(), [team().record("study", record["study_id"])])[0])

    @classmethod
    def of_results(cls, run_id: str) -> "Shown":
        if not (shown := cls.of_run(run_id)).has_results:
            raise Conflict("the run has no results")
        return shown

    @classmethod
    def of_study(cls, study_id: str) -> "Shown":
        """With its latest results or, if it has none, its last run."""
        study = team().record("study", study_id)
        return cls.of_run(study.get("latest_run") or study["last_run"])

    @property
    def has_results(self) -> bool:
        return bool(self.record.get("figures"))

    @property
    def refused(self) -> Refused | None:
        """Why the study cannot run now, if that is so."""
        return refusal_of(team(), team().record("study", self.study["id"]), service().registry)

    @property
    def results(self) -> Data:
        return _results(team(), self.run["id"])

    @property
    def inputs(self) -> Data:
        return _inputs(team(), self.run["id"])

    @property
    def models(self) -> Study:
        """The study with only the models that have a picture."""
        return _models(team(), self.run["id"])

    @property
    def has_pictures(self) -> bool:
        """A study that today's checks refuse has none, but its results still show."""
        try:
            return bool(self.inputs["models"] and self.models)
        except InvalidInput:
            return False

    @property
    def diagrams(self) -> Data:
        blob = team().blob("diagrams", self.run["id"])
        return {model: one for model, one in (unpacked(blob) if blob else {}).items() if "nodes" in one}


@lru_cache(KEPT)
def _results(owner: Team, run_id: str) -> Data:
    return unpacked(runs.results(owner, runs.get(owner, run_id)))


@lru_cache(KEPT)
def _inputs(owner: Team, run_id: str) -> Data:
    """Without worksheets: they have no picture, and a long one takes seconds to check."""
    inputs = job_of(owner, runs.get(owner, run_id))["inputs"]
    models = {name: model for name, model in inputs["models"].items() if "rows" not in model}
    return inputs | {"models": models, "analyses": [], "targets": []}


@lru_cache(KEPT)
def _models(owner: Team, run_id: str) -> Study:
    return rebuild_study(_inputs(owner, run_id), (), ())
