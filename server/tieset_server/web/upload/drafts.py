"""Files that were uploaded but not yet accepted, with the corrections that their owner has made so far."""

from collections.abc import Sequence

from tieset_schemas.loading import File
from tieset_server.context import caller, team
from tieset_service.store.database import Data, NotFound, new_id, packed, unpacked

SECONDS = 4 * 3600
MOST_FOR_A_USER = 8


def add(files: Sequence[File], **fields: object) -> Data:
    """The user's oldest drafts make room. It is stored by ``save``."""
    draft: Data = {"id": new_id(), "user": caller().user, "files": [file.name for file in files], "mapping": {}}
    own, pipe = team().key("temp", "drafts", caller().user), team().store.binary.pipeline()
    for old in team().redis.lrange(own, MOST_FOR_A_USER - 1, -1):
        pipe.delete(_key(old))
    for number, file in enumerate(files):
        pipe.hset(_key(draft["id"]), number, file.content)
    pipe.lpush(own, draft["id"]).ltrim(own, 0, MOST_FOR_A_USER - 1).expire(own, SECONDS)
    pipe.expire(_key(draft["id"]), SECONDS).execute()
    return draft | fields


def save(draft: Data) -> None:
    key = _key(draft["id"])
    team().store.binary.pipeline().hset(key, "draft", packed(draft)).expire(key, SECONDS).execute()


def get(draft_id: str, kind: str) -> Data:
    stored = team().store.binary.hget(_key(draft_id), "draft")
    if not stored or ((draft := unpacked(stored))["user"], draft["kind"]) != (caller().user, kind):
        raise _gone()
    return draft


def files_of(draft: Data) -> list[File]:
    contents = team().store.binary.hmget(_key(draft["id"]), [*range(len(draft["files"]))]) if draft["files"] else []
    if None in contents:
        raise _gone()
    return [*map(File, draft["files"], contents)]


def _gone() -> NotFound:
    return NotFound(f"the upload is no longer here, since one is kept for {SECONDS // 3600} hours; send the file again")


def _key(draft_id: str) -> str:
    return team().key("temp", "draft", draft_id)
