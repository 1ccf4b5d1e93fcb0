"""Finds the studies whose latest result is marked, and queues a new run of each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from tieset.contracts.registry import Registry
from tieset_service.corrections.marks import marks_of
from tieset_service.corrections.refusals import refusal_of
from tieset_service.dispatch import Dispatcher
from tieset_service.errors import NotFound
from tieset_service.records import Page
from tieset_service.records.access import Caller
from tieset_service.records.runs import RUN_AGAIN, UPLOAD_AGAIN, Mark
from tieset_service.records.studies import StoredStudy
from tieset_service.store import studies
from tieset_service.store.database import Store

AT_ONCE = 500
CAN_RUN, QUEUED, UNDER_WAY, REFUSED = "can run", "queued", "under way", "refused"
STATES = (CAN_RUN, QUEUED, UNDER_WAY, REFUSED, UPLOAD_AGAIN)
_UPLOAD = "Its Open-PSA file may have been misread, and must be uploaded again."


@dataclass(frozen=True)
class MarkedStudy:
    """A study whose latest result is marked. ``problem`` is what a new run cannot cure, and ``run_id`` that run."""

    team: str
    study: StoredStudy
    marks: Sequence[Mark]
    state: str = CAN_RUN
    problem: str | None = None
    run_id: str | None = None


class Corrections:
    """The marked studies of one team or of several."""

    def __init__(self, store: Store, registry: Registry, dispatcher: Dispatcher) -> None:
        self._store, self._registry, self._dispatcher = store, registry, dispatcher

    def marked_studies(self, teams: Sequence[str], after: int | None, limit: int) -> Page[MarkedStudy, int]:
        """Return a page of the teams' marked studies, the last revised first."""
        found, items = list(islice(self._marked(teams, after), limit + 1)), []
        for _, one in found[:limit]:
            with suppress(NotFound):  # It was deleted a moment ago.
                stated = self._with_state(one)
                if self._store.team(one.team).study(one.study.id).latest_run == one.study.latest_run:
                    items.append(stated)  # No run has ended meanwhile.
        return Page(items, found[limit - 1][0] if len(found) > limit else None)

    def has_marked_studies(self, team: str) -> bool:
        """Return whether the latest result of any of a team's studies is marked."""
        return any(self._marked([team], None))

    def run_again(
        self, teams: Sequence[str], after: int | None, limit: int, caller: Caller, address: str | None
    ) -> Page[MarkedStudy, int]:
        """Queue a run of each study on one page of the list that can run, and return what became of each."""
        page = self.marked_studies(teams, after, limit)
        items = [self._queued(one, caller, address) if one.state == CAN_RUN else one for one in page.items]
        self._dispatcher.wake_workers()
        return Page(items, page.next)

    def _queued(self, one: MarkedStudy, caller: Caller, address: str | None) -> MarkedStudy:
        self._store.require_room()
        by = caller.user if one.team == caller.team else f"{caller.user} (operator)"  # That team may have a namesake.
        try:
            run_id, is_new = studies.run_corrected(self._store.team(one.team), one.study, by, address)
        except NotFound:
            return replace(one, state=REFUSED, problem="The study has been deleted.")
        return replace(one, state=QUEUED if is_new else UNDER_WAY, run_id=run_id)

    def _marked(self, names: Sequence[str], after: int | None) -> Iterator[tuple[int, MarkedStudy]]:
        """Yield each marked study, after the number that serves as its cursor."""
        teams = [self._store.team(name) for name in names]
        for number, team, study, run in studies.with_latest_results(teams, after, AT_ONCE):
            if marks := marks_of(team, run, self._registry):
                yield number, MarkedStudy(team.name, study, marks)

    def _with_state(self, one: MarkedStudy) -> MarkedStudy:
        """Return a marked study with whether it can run again, and with what a run would not cure."""
        team, study = self._store.team(one.team), one.study
        runs = team.runs([study.latest_run, study.last_run])
        latest, last = runs.get(study.latest_run or ""), runs.get(study.last_run)
        # A later revision, whose run was cancelled, may already be the new upload.
        is_revised = latest is None or latest.revision != study.revision
        needs_upload = not is_revised and any(mark.remedy == UPLOAD_AGAIN for mark in one.marks)
        refused = refusal_of(team, study, self._registry)
        problems = [refused.text] if refused else []
        if needs_upload:
            problems.append(_UPLOAD)
        one = replace(one, problem=" ".join(problems) or None)
        if last is not None and not last.has_ended:
            return replace(one, state=UNDER_WAY, run_id=last.id)
        if refused and refused.whole:
            return replace(one, state=REFUSED)
        if needs_upload and not any(mark.remedy == RUN_AGAIN for mark in one.marks):
            return replace(one, state=UPLOAD_AGAIN)
        return one
