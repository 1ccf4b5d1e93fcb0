"""Libraries that follow a sheet in the operator's folder.

The folder is polled, since a network share sends no notice of a change. A file is read once it has stayed the
same between two looks. The first team may use the whole folder, and each other team the subfolder of its name.
"""

import json
from pathlib import Path

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.libraries import checked_entries
from tieset_schemas.loading import File, read_components
from tieset_workers.library_changes import change_library
from tieset_workers.settings import Settings
from tieset_workers.store import journal
from tieset_workers.store.access import FIRST_TEAM
from tieset_workers.store.database import Conflict, Data, NotFound, Store, Team

STILL_SECONDS = 2.0


def binding(team: Team, library: str) -> Data | None:
    stored = team.redis.hget(team.store.key("watched"), f"{team.name}/{library}")
    if stored is None:
        return None
    return json.loads(stored) | {"error": _state(team, library).get("error")}


def bind(team: Team, settings: Settings, library: str, path: str, mapping: Data | None, by: str) -> Data:
    """The file must be readable now, and becomes the library's next version."""
    file = _inside(team, settings, path)
    signature = _signature(file)
    record = _load(team, settings, library, {"path": path, "mapping": mapping}, by)
    pipe = team.redis.pipeline().hset(
        team.store.key("watched"), f"{team.name}/{library}", json.dumps({"path": path, "mapping": mapping})
    )
    pipe.set(team.key("library", library, "watch"), json.dumps({"seen": signature, "since": 0, "done": True})).execute()
    return record


def unbind(team: Team, library: str) -> None:
    if not team.redis.hdel(team.store.key("watched"), f"{team.name}/{library}"):
        raise NotFound("the library follows no file")


def check_watched_files(store: Store, settings: Settings) -> None:
    for member, stored in store.redis.hgetall(store.key("watched")).items():
        name, _, library = member.partition("/")
        _check(store.team(name), settings, library, json.loads(stored))


def _check(team: Team, settings: Settings, library: str, bound: Data) -> None:
    state, now, pipe = _state(team, library), team.store.clock(), team.redis.pipeline()
    try:
        signature = _signature(_inside(team, settings, bound["path"]))
    except InvalidInput as error:
        signature = [str(error)]
    if signature != state.get("seen"):
        state |= {"seen": signature, "since": now, "done": False}
    elif state["done"] or now - state["since"] < STILL_SECONDS:
        return
    else:
        state["done"], before = True, state.pop("error", None)
        try:
            _load(team, settings, library, bound, f"the file {bound['path']}")
        except (InvalidInput, Conflict) as error:
            state["error"] = str(error)[:2000]
            if state["error"] != before:
                message = f"{bound['path']} was not loaded, so the last good version stays in force: {state['error']}"
                journal.note(
                    pipe, team, "feed", {"kind": "watched file refused", "library": library, "message": message}
                )
    pipe.set(team.key("library", library, "watch"), json.dumps(state)).execute()


def _load(team: Team, settings: Settings, library: str, bound: Data, by: str) -> Data:
    file = _inside(team, settings, bound["path"])
    try:
        before = _signature(file)
        sheet = File.at(file, settings.limits)
    except OSError as error:
        raise InvalidInput.at("path", f"the file cannot be read: {error.strerror}") from None
    if _signature(file) != before:
        raise InvalidInput.at("path", "the file is still being written")
    entries = checked_entries(read_components(sheet, bound["mapping"], settings.limits))
    record = change_library(team, library, lambda _: entries, by)
    if "affected_studies" in record:
        journal.note(
            team.redis, team, "audit", {"user": by, "action": "load a watched file", "path": f"libraries/{library}"}
        )
    return record


def _inside(team: Team, settings: Settings, path: str) -> Path:
    """Links are followed on every look, so one that is later pointed outside is refused too."""
    if not settings.watch_folder:
        raise InvalidInput.at("path", "this server watches no folder; the operator can set TIESET_WATCH_FOLDER")
    try:
        root = Path(settings.watch_folder, "" if team.name == FIRST_TEAM else team.name).resolve()
        file = (root / path).resolve()
        found = file.is_relative_to(root) and file.is_file()
    except (OSError, ValueError, RuntimeError):
        found = False
    if not found:
        raise InvalidInput.at("path", f"there is no file {shown(path)} inside the team's watched folder")
    if file.name.startswith(("~$", ".~lock.")):
        raise InvalidInput.at("path", "that is a spreadsheet program's lock file; name the sheet itself")
    return file


def _signature(file: Path) -> list[int | str]:
    try:
        status = file.stat()
    except OSError as error:
        return [str(error.strerror)]
    return [status.st_mtime_ns, status.st_size]


def _state(team: Team, library: str) -> Data:
    return json.loads(team.redis.get(team.key("library", library, "watch")) or "{}")
