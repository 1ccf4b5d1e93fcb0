"""Libraries that follow a sheet in the operator's folder.

The folder is polled, since a network share sends no notice of a change. A file is read once it has stayed the
same between two looks. The first team may use the whole folder, and each other team the subfolder of its name.
"""

import math
from pathlib import Path

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.files.kinds import is_plain_lines
from tieset_schemas.loading import File, read_components
from tieset_schemas.study.libraries import checked_entries
from tieset_service.errors import Conflict
from tieset_service.library_changes import change_library
from tieset_service.records import Data
from tieset_service.records.access import FIRST_TEAM
from tieset_service.records.libraries import LibraryUpdate, WatchedFile
from tieset_service.records.notices import Event
from tieset_service.settings import Settings
from tieset_service.store import journal, watched_files
from tieset_service.store.database import Store, Team

STILL_SECONDS = 2.0
RETRY_SECONDS = 60.0


def bind(team: Team, settings: Settings, library: str, watched: WatchedFile, by: str) -> LibraryUpdate:
    """Have a library follow a file. The file must be readable now, and becomes the library's next version."""
    state = {"seen": _signature(_inside(team, settings, watched.path))}
    update = _load(team, settings, library, watched, state, by)
    watched_files.bind(team, library, watched, state)
    return update


def check_watched_files(store: Store, settings: Settings) -> None:
    """Look at every watched file once, and load those that have changed and then stayed the same."""
    for team, library, watched in watched_files.of_all_teams(store):
        _check(team, settings, library, watched)


def _check(team: Team, settings: Settings, library: str, watched: WatchedFile) -> None:
    """Look at one file. Its state has the signature last ``seen``, when to ``read`` it, and the last ``error``."""
    state, now, pipe = watched_files.state_of(team, library), team.store.clock(), team.redis.pipeline()
    try:
        signature = _signature(_inside(team, settings, watched.path))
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
            update = _load(team, settings, library, watched, state, by := f"the file {watched.path}")
            if update.affected_studies is not None:
                details = {"library": library, "version": update.version.version}
                journal.add_audit_entry(pipe, team, by, None, "change a library", details)
        except (InvalidInput, Conflict) as error:  # The cause may pass with no change to the file.
            state |= {"error": str(error)[:2000], "read": now + RETRY_SECONDS}
            if state["error"] != before:
                message = f"{watched.path} was not loaded, so the last good version stays in force: {state['error']}"
                event = Event(time=now, kind="watched file refused", library=library, message=message)
                journal.add_event(pipe, team, event)
    watched_files.set_state(pipe, team, library, state)
    pipe.execute()


def _load(team: Team, settings: Settings, library: str, watched: WatchedFile, state: Data, by: str) -> LibraryUpdate:
    file = _inside(team, settings, watched.path)
    try:
        sheet = File.at(file, settings.limits)
    except OSError as error:
        raise InvalidInput.at("path", f"the file cannot be read: {error.strerror}") from None
    if _signature(file) != state["seen"]:
        raise InvalidInput.at("path", "the file is still being written")
    entries = checked_entries(read_components(sheet, watched.mapping, settings.limits))
    # A CSV file that is cut short can still be valid, with 2.5e-05 read as 2.5.
    ends_a_line = sheet.content.rstrip(b"\0").endswith((b"\n", b"\r"))
    if is_plain_lines(sheet) and state.get("ends_a_line") and not ends_a_line:
        raise InvalidInput.at("path", "its last line has no line break, unlike before, so it may be half written")
    update = change_library(team, library, lambda _: entries, by)
    state["ends_a_line"] = ends_a_line
    return update


def _inside(team: Team, settings: Settings, path: str) -> Path:
    """Return a file in the team's folder. Links are followed each time, so one that later leads outside is refused."""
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
