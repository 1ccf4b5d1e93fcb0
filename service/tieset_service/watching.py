"""Libraries that follow a sheet in the operator's folder.

The folder is polled, since a network share sends no notice of a change. A file is read once it has stayed the
same between two looks. The first team may use the whole folder, and each other team the subfolder of its name.
"""

import json
import math
from pathlib import Path

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.kinds import is_plain_lines
from tieset_schemas.loading import File, read_components
from tieset_schemas.study.libraries import checked_entries
from tieset_service.library_changes import change_library
from tieset_service.settings import Settings
from tieset_service.store import journal
from tieset_service.store.access import FIRST_TEAM
from tieset_service.store.database import Conflict, Data, NotFound, Store, Team

STILL_SECONDS = 2.0
RETRY_SECONDS = 60.0


def binding(team: Team, library: str) -> Data | None:
    stored = team.redis.hget(team.store.key("watched"), f"{team.name}/{library}")
    if stored is None:
        return None
    return json.loads(stored) | {"error": _state(team, library).get("error")}


def bind(team: Team, settings: Settings, library: str, path: str, mapping: Data | None, by: str) -> Data:
    """The file must be readable now, and becomes the library's next version."""
    bound, state = {"path": path, "mapping": mapping}, {"seen": _signature(_inside(team, settings, path))}
    record = _load(team, settings, library, bound, state, by)
    pipe = team.redis.pipeline().hset(team.store.key("watched"), f"{team.name}/{library}", json.dumps(bound))
    pipe.set(team.key("library", library, "watch"), json.dumps(state)).execute()
    return record


def unbind(team: Team, library: str) -> None:
    if not team.redis.hdel(team.store.key("watched"), f"{team.name}/{library}"):
        raise NotFound("the library follows no file")


def check_watched_files(store: Store, settings: Settings) -> None:
    for member, stored in store.redis.hgetall(store.key("watched")).items():
        name, _, library = member.partition("/")
        _check(store.team(name), settings, library, json.loads(stored))


def _check(team: Team, settings: Settings, library: str, bound: Data) -> None:
    """The state has the signature last ``seen``, when to ``read`` the file next, and the last ``error``."""
    state, now, pipe = _state(team, library), team.store.clock(), team.redis.pipeline()
    try:
        signature = _signature(_inside(team, settings, bound["path"]))
    except InvalidInput as error:
        signature = [str(error)]
    if signature != state.get("seen"):
        state |= {"seen": signature, "read": now + STILL_SECONDS}
    elif now < state.get("read", math.inf):
        return
    else:
        del state["read"]
        before = state.pop("error", None)
        try:
            record = _load(team, settings, library, bound, state, f"the file {bound['path']}")
            if "affected_studies" in record:
                entry = {"user": record["by"], "action": "change a library", "library": library}
                journal.note(pipe, team, "audit", entry | {"version": record["version"]})
        except (InvalidInput, Conflict) as error:  # The cause may pass with no change to the file.
            state |= {"error": str(error)[:2000], "read": now + RETRY_SECONDS}
            if state["error"] != before:
                message = f"{bound['path']} was not loaded, so the last good version stays in force: {state['error']}"
                event = {"kind": "watched file refused", "library": library, "message": message}
                journal.note(pipe, team, "feed", event)
    pipe.set(team.key("library", library, "watch"), json.dumps(state)).execute()


def _load(team: Team, settings: Settings, library: str, bound: Data, state: Data, by: str) -> Data:
    file = _inside(team, settings, bound["path"])
    try:
        sheet = File.at(file, settings.limits)
    except OSError as error:
        raise InvalidInput.at("path", f"the file cannot be read: {error.strerror}") from None
    if _signature(file) != state["seen"]:
        raise InvalidInput.at("path", "the file is still being written")
    entries = checked_entries(read_components(sheet, bound["mapping"], settings.limits))
    # A CSV file that is cut short can still be valid, with 2.5e-05 read as 2.5.
    ends_a_line = sheet.content.rstrip(b"\0").endswith((b"\n", b"\r"))
    if is_plain_lines(sheet) and state.get("ends_a_line") and not ends_a_line:
        raise InvalidInput.at("path", "its last line has no line break, unlike before, so it may be half written")
    record = change_library(team, library, lambda _: entries, by)
    state["ends_a_line"] = ends_a_line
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
    return [status.st_mtime_ns, status.st_ctime_ns, status.st_size]


def _state(team: Team, library: str) -> Data:
    return json.loads(team.redis.get(team.key("library", library, "watch")) or "{}")
