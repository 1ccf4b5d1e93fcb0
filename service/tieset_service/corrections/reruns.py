"""Finds the studies whose latest result is marked, and queues a new run of each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from tieset.contracts.registry import Registry
from tieset_service.corrections.marks import RUN_AGAIN, UPLOAD_AGAIN, Mark, marks_of
from tieset_service.corrections.refusals import refusal_of
from tieset_service.store import studies
from tieset_service.store.database import Data, NotFound, Team

AT_ONCE = 500
CAN_RUN, QUEUED, UNDER_WAY, REFUSED = "can run", "queued", "under way", "refused"
STATES = (CAN_RUN, QUEUED, UNDER_WAY, REFUSED, UPLOAD_AGAIN)
_UPLOAD = "Its Open-PSA file may have been misread, and must be uploaded again."


@dataclass(frozen=True)
class MarkedStudy:
    """``study`` is its record. ``problem`` says what a new run cannot cure, and ``run_id`` is that new run."""

    team: Team
    study: Data
    marks: list[Mark]
    state: str = CAN_RUN
    problem: str | None = None
    run_id: str | None = None


def marked_studies(
    teams: Sequence[Team], registry: Registry, after: int | None, limit: int
) -> tuple[list[MarkedStudy], int | None]:
    """Return a page of the teams' marked studies, the last revised first, and the cursor of the next page."""
    found = list(islice(_marked(teams, registry, after), limit + 1))
    page = []
    for _, one in found[:limit]:
        with suppress(NotFound):  # It was deleted a moment ago.
            stated = _with_state(one, registry)
            if one.team.record("study", one.study["id"])["latest_run"] == one.study["latest_run"]:  # No run has ended.
                page.append(stated)
    return page, found[limit - 1][0] if len(found) > limit else None


def has_marked_studies(team: Team, registry: Registry) -> bool:
    """Return whether the latest result of any of the team's studies is marked."""
    return any(_marked([team], registry, None))


def queued(one: MarkedStudy, by: str, audit: Data) -> MarkedStudy:
    """Queue a run of the study if it can run, and return it with its new state. ``audit`` says who asked."""
    if one.state != CAN_RUN:
        return one
    one.team.store.require_room()
    try:
        run, is_new = studies.run_corrected(one.team, one.study, by, audit)
    except NotFound:
        return replace(one, state=REFUSED, problem="The study has been deleted.")
    return replace(one, state=QUEUED if is_new else UNDER_WAY, run_id=run)


def _marked(teams: Sequence[Team], registry: Registry, after: int | None) -> Iterator[tuple[int, MarkedStudy]]:
    """Each comes with its number. All teams draw these from one sequence, so one cursor serves them all."""
    while batch := _next_studies(teams, after):
        records = teams[0].store.records([team.key("study", study_id) for _, team, study_id in batch])
        with_results = [
            (number, team, study)
            for (number, team, _), study in zip(batch, records, strict=True)
            if study.get("latest_run")
        ]
        latest = teams[0].store.records([team.key("run", study["latest_run"]) for _, team, study in with_results])
        for (number, team, study), run in zip(with_results, latest, strict=True):
            if marks := marks_of(team, run, registry):
                yield number, MarkedStudy(team, study, marks)
        after = batch[-1][0]


def _next_studies(teams: Sequence[Team], after: int | None) -> list[tuple[int, Team, str]]:
    pipe, below = teams[0].redis.pipeline(transaction=False), "+inf" if after is None else f"({after}"
    for team in teams:
        pipe.zrevrangebyscore(team.key("studies"), below, "-inf", 0, AT_ONCE, withscores=True)
    found = [
        (int(number), team, study_id)
        for team, members in zip(teams, pipe.execute(), strict=True)
        for study_id, number in members
    ]
    return sorted(found, key=lambda one: -one[0])[:AT_ONCE]


def _with_state(one: MarkedStudy, registry: Registry) -> MarkedStudy:
    team, study = one.team, one.study
    latest, last = team.store.records([team.key("run", study[which]) for which in ("latest_run", "last_run")])
    # A later revision, whose run was cancelled, may already be the new upload.
    is_revised = latest.get("revision") != study["revision"]
    needs_upload = not is_revised and any(mark.remedy == UPLOAD_AGAIN for mark in one.marks)
    refused = refusal_of(team, study, registry)
    problems = [refused.text] if refused else []
    if needs_upload:
        problems.append(_UPLOAD)
    one = replace(one, problem=" ".join(problems) or None)
    if last.get("status") in ("queued", "running"):
        return replace(one, state=UNDER_WAY, run_id=last["id"])
    if refused and refused.whole:
        return replace(one, state=REFUSED)
    if needs_upload and not any(mark.remedy == RUN_AGAIN for mark in one.marks):
        return replace(one, state=UPLOAD_AGAIN)
    return one
