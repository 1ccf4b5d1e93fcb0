"""What the API and the pages can ask for that needs more than the store: checking, queueing, and trial runs."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from tieset import Study
from tieset.contracts.registry import Registry
from tieset_schemas.document import Document
from tieset_schemas.faults import InvalidInput, unknown
from tieset_schemas.loading import Loaded, load
from tieset_schemas.results.comparison import compared, keyed, side_by_side, software_differs
from tieset_schemas.results.headline import headline
from tieset_schemas.results.input_changes import Inputs
from tieset_schemas.study.build import checked_without_analyses, rebuild_study
from tieset_schemas.study.libraries import overlaid, pins, references, resolve
from tieset_service.corrections.marks import marks_of
from tieset_service.jobs import job_of
from tieset_service.library_changes import Proposal
from tieset_service.settings import Settings
from tieset_service.store import libraries, runs, studies
from tieset_service.store.database import Conflict, Data, Store, Team, packed, unpacked

LARGE_STUDY = 3000  # Components: reading alone takes longer than the quick slot allows.
TRIAL_SECONDS = 45.0
EXPLAIN_SECONDS = 10.0
MOST_PREVIEWS = 200
MOST_WAITERS = 48


class Service:
    def __init__(self, settings: Settings, store: Store, registry: Registry, wake_workers: Callable[[], None]) -> None:
        self.settings, self.store, self.registry = settings, store, registry
        self.wake_workers, self._waiters = wake_workers, threading.BoundedSemaphore(MOST_WAITERS)

    def check(self, team: Team, document: Document, method: str | None) -> Loaded:
        return load(document, self.registry, method, libraries.finder(team))

    def without_analyses(self, team: Team, document: Document) -> Study:
        """A stored study, checked in all but what its methods think of it."""
        resolved, _ = resolve(document, libraries.finder(team))
        if resolved.faults:
            raise InvalidInput(resolved.faults)
        return checked_without_analyses(resolved)

    def submit(
        self,
        team: Team,
        document: Document,
        method: str | None,
        by: str,
        study: str | None = None,
        base: int | None = None,
        once: studies.Once | None = None,
    ) -> Data:
        """A new study, or a new revision of ``study``. Gives its run."""
        while True:
            try:
                run = studies.save(team, revision_from(self.check(team, document, method)), by, study, base, once)
            except studies.LibraryMoved:
                continue
            return self._queued(team, run)

    def run_again(self, team: Team, study: str, by: str, like: Data | None = None) -> Data:
        return self._queued(team, studies.run_again(team, study, by, like))

    def _queued(self, team: Team, run: str) -> Data:
        record = runs.get(team, run)
        self.wake_workers()
        return record

    def corrections(self, team: Team, run: Data) -> list[Data]:
        """What has been corrected since a run was computed."""
        return [vars(mark) for mark in marks_of(team, run, self.registry)]

    def _is_outdated(self, team: Team, run: Data) -> bool:
        """Whether today's methods may give other figures for the same inputs."""
        return any(mark.kind == "method" for mark in marks_of(team, run, self.registry))

    def _figures_today(self, team: Team, records: Sequence[Data], seconds: float = TRIAL_SECONDS) -> list[list[Data]]:
        """Each run's figures. Outdated ones are computed afresh, or a correction would pass for a change's effect."""
        outdated = [run for run in records if self._is_outdated(team, run)]
        tried = self.trials(team, [job_of(team, run) for run in outdated], seconds) if outdated else []
        afresh = {run["id"]: record for run, (record, _) in zip(outdated, tried, strict=True)}
        return [afresh.get(run.get("id"), run).get("figures", []) for run in records]

    def wait(self, team: Team, run: str, seconds: float) -> Data:
        if runs.get(team, run)["status"] not in runs.FINAL and seconds:
            with self._waiting(seconds) as allowed:
                runs.wait(team, run, allowed)
        return runs.get(team, run)

    @contextmanager
    def _waiting(self, seconds: float) -> Iterator[float]:
        """Each waiting request holds one of the server's threads, so past a number they return early."""
        if not self._waiters.acquire(blocking=False):
            yield min(seconds, 0.25)
            return
        try:
            yield seconds
        finally:
            self._waiters.release()

    def trials(
        self, team: Team, jobs: Sequence[Data], seconds: float = TRIAL_SECONDS
    ) -> list[tuple[Data, Data | None]]:
        """Computes jobs and keeps nothing. Gives each one's record, and its results if it ended in time."""
        ids = [runs.add_trial(team, job) for job in jobs]
        self.wake_workers()
        with self._waiting(seconds) as allowed:
            deadline = time.monotonic() + allowed
            return [runs.take_trial(team, run, deadline - time.monotonic()) for run in ids]

    def what_if(self, team: Team, run: Data, components: Data) -> Data:
        """A run's figures beside those with some components changed."""
        job = job_of(team, run)
        given = dict(job["inputs"].get("components") or {})
        for name, data in components.items():
            groups = (job["inputs"].get("common_cause") or {}).values()
            together = next((members for group in groups if name in (members := [*map(str, group["members"])])), [name])
            if name not in given:
                raise InvalidInput.at("components", unknown(name, given))
            given |= {member: overlaid(given[member], data) for member in together}
        job["inputs"] = {**job["inputs"], "components": given}
        rebuild_study(job["inputs"], (), ())
        started = time.monotonic()
        ((record, results),) = self.trials(team, [job])
        if results is None:
            raise Conflict(record.get("error") or f"no answer came within {TRIAL_SECONDS:g} s; submit it as a study")
        (before,) = self._figures_today(team, [run], started + TRIAL_SECONDS - time.monotonic())
        return {
            "figures": _beside(before, record["figures"]),
            "corrections": self.corrections(team, run),
            "targets": record["targets"],
            "headline": headline(record["figures"], record["targets"]),
            "error": record["error"],
        }

    def preview(self, team: Team, name: str, proposal: Proposal) -> Data:
        """The studies that a library's next version would affect, and their new figures."""
        affected = team.records("study", libraries.affected(team, name, proposal.difference))
        jobs = [
            job_of(team, {"study_id": study["id"], "revision": study["revision"]}, None, {name: proposal.entries})
            for study in affected[:MOST_PREVIEWS]
        ]
        started = time.monotonic()
        tried, rows = self.trials(team, jobs), []
        latest = self.store.records([team.key("run", study.get("latest_run", "")) for study in affected])
        before = self._figures_today(team, latest[:MOST_PREVIEWS], started + TRIAL_SECONDS - time.monotonic())
        for index, study in enumerate(affected):
            record = tried[index][0] if index < len(tried) else {}
            row = {"id": study["id"], "name": study["name"], "targets": record.get("targets", [])}
            row["figures"] = _beside(before[index], record["figures"]) if record.get("figures") else []
            row["corrections"] = self.corrections(team, latest[index])
            row["headline"] = headline(record.get("figures", []), row["targets"])
            rows.append(
                row | {"error": record.get("error", "not computed: a preview is limited in time and in number")}
            )
        return {"name": name, "base_version": proposal.base, **vars(proposal.difference), "studies": rows}

    def compare(self, team: Team, before: Data, after: Data) -> Data:
        results = unpacked(runs.results(team, before)), unpacked(runs.results(team, after))
        jobs = job_of(team, before), job_of(team, after)
        found, upgraded, alone = Inputs.of(*jobs).changes, software_differs(*results), {}
        needs_trials = len(found) > 1 or (upgraded and found)
        if needs_trials and min(before["seconds"], after["seconds"]) < EXPLAIN_SECONDS:
            baseline = upgraded or self._is_outdated(team, before)
            job = jobs[0] | {"after": jobs[1], "baseline": baseline, "seconds": EXPLAIN_SECONDS}
            alone = self._explained(team, job, team.key("temp", "causes", before["id"], after["id"]))
        corrections = self.corrections(team, before), self.corrections(team, after)
        comparison = compared((before["figures"], after["figures"]), results, found, alone, corrections)
        return {"before": before["id"], "after": after["id"]} | comparison

    def _explained(self, team: Team, job: Data, key: str) -> dict[int, list[Data]]:
        if (alone := json.loads(team.redis.get(key) or "null")) is None:
            ((_, alone),) = self.trials(team, [job], 2 * EXPLAIN_SECONDS)
            if alone is not None:
                team.redis.set(key, json.dumps(alone), ex=24 * 3600)
        return {int(position): figures for position, figures in (alone or {}).items()}


def _beside(before: list[Data], after: list[Data]) -> list[Data]:
    return list(side_by_side(before, after, keyed(after)))


def revision_from(loaded: Loaded) -> studies.Revision:
    study, document, follows = loaded.study, loaded.document, dict[str, set[str]]()
    pinned = pins(document.data)
    for _, library, entry in references(document.data):
        if library not in pinned:
            follows.setdefault(library, set()).add(entry)
    stored = {
        "data": document.data,
        "analyses": [(analysis.model, analysis.method, dict(analysis.options)) for analysis in study.analyses],
        "warnings": study.warnings,
        "report": [reading._asdict() for reading in document.report],
        "misread": document.misread,
    }
    entries = {library: sorted(names) for library, names in follows.items()}
    return studies.Revision(
        study.name[:200].strip() or "study",
        packed(stored),
        loaded.libraries,
        entries,
        len(study.components) > LARGE_STUDY,
    )
