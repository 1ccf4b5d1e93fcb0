"""Uploads that wait for their owner's review. A draft is a hash with its files, its state and its submission."""

import json
from collections.abc import Sequence

from tieset_service.packing import packed, unpacked
from tieset_service.records import from_stored
from tieset_service.records.drafts import Draft
from tieset_service.records.studies import Submission
from tieset_service.store.database import Team, new_id

SECONDS = 4 * 3600
MOST_FOR_A_USER = 8
_SUBMISSION = ("submission", "revision", "checked_form")


def add(team: Team, user: str, contents: Sequence[bytes]) -> str:
    """Store the files of a new draft and return its id. The user's oldest drafts make room."""
    draft_id, own, pipe = new_id(), team.key("temp", "drafts", user), team.store.binary.pipeline()
    for old in team.redis.lrange(own, MOST_FOR_A_USER - 1, -1):
        pipe.delete(_key(team, old))
    for number, content in enumerate(contents):
        pipe.hset(_key(team, draft_id), number, content)
    pipe.lpush(own, draft_id).ltrim(own, 0, MOST_FOR_A_USER - 1).expire(own, SECONDS)
    pipe.expire(_key(team, draft_id), SECONDS).execute()
    return draft_id


def save(team: Team, draft: Draft, submission: Submission | None, tag: str) -> None:
    """Replace a draft's form and its submission. ``tag`` says what the submission was made from."""
    key, pipe = _key(team, draft.id), team.store.binary.pipeline()
    state = draft.form | {"id": draft.id, "user": draft.user, "kind": draft.kind, "files": draft.file_names}
    pipe.hset(key, "draft", packed(state)).hdel(key, *_SUBMISSION)
    if submission is not None:
        about = {name: value for name, value in vars(submission).items() if name not in _SUBMISSION}
        values = json.dumps(about | {"tag": tag}), submission.revision, submission.checked_form or b""
        pipe.hset(key, mapping=dict(zip(_SUBMISSION, values, strict=True)))
    pipe.expire(key, SECONDS).execute()


def get(team: Team, draft_id: str) -> Draft | None:
    """Return a draft, or None if it has expired."""
    if not (stored := team.store.binary.hget(_key(team, draft_id), "draft")):
        return None
    form = unpacked(stored)
    return Draft(form.pop("id"), form.pop("user"), form.pop("kind"), form.pop("files"), form)


def contents_of(team: Team, draft_id: str, count: int) -> list[bytes] | None:
    """Return the contents of a draft's files, or None if it has expired."""
    contents = team.store.binary.hmget(_key(team, draft_id), [*range(count)]) if count else []
    return None if None in contents else contents


def submission_of(team: Team, draft_id: str, tag: str) -> Submission | None:
    """Return a draft's submission, if it was saved with the same ``tag``."""
    stored, revision, form = team.store.binary.hmget(_key(team, draft_id), _SUBMISSION)
    if stored is None or (about := json.loads(stored))["tag"] != tag:
        return None
    return from_stored(Submission, about | {"revision": revision, "checked_form": form or None})


def _key(team: Team, draft_id: str) -> str:
    return team.key("temp", "draft", draft_id)
