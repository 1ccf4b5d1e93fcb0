"""Opens zip files within the limits."""

import io
import zipfile

from tieset_schemas.faults import InvalidInput, shown
from tieset_schemas.limits import Limits, over_limit

ZIP = b"PK\x03\x04"
MOST_MEMBERS = 100_000


def listed_members(content: bytes) -> list[zipfile.ZipInfo]:
    """Return what a zip file says that it holds, or nothing if it is damaged or is another kind of file."""
    try:
        return zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        return []


def check_unpacked_size(content: bytes, name: str, limits: Limits) -> None:
    """Refuse a zip file that would unpack to too much. zipfile gives no more of a member than its stated size."""
    members = listed_members(content)
    if sum(member.file_size for member in members) > limits.unpacked_bytes:
        raise over_limit(name, limits.unpacked_bytes, "bytes when unpacked")
    if len(members) > MOST_MEMBERS:
        raise over_limit(name, MOST_MEMBERS, "files in an archive")


def unzip(content: bytes, name: str, limits: Limits) -> list[tuple[str, bytes]]:
    """Return the path and bytes of each file in a zip file, but for the notes that macOS adds to one."""
    check_unpacked_size(content, name, limits)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [one for one in archive.infolist() if not (one.is_dir() or one.filename.startswith("__MACOSX/"))]
            return [(member.filename, _member_bytes(archive, member)) for member in members]
    except MemoryError:
        raise
    except Exception as error:  # A damaged file makes zipfile and its codecs raise nearly anything.
        raise InvalidInput.at(name, f"the zip file is damaged, or has a password: {shown(str(error))}") from None


def _member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as source:
        return source.read(member.file_size + 1)  # With no size, zipfile would unpack all before it looked at the size.
