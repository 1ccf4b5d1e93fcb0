"""What the operator, or the launcher, does on a server's machine. None of it needs a token."""

import logging
import time
from typing import IO

from redis import AuthenticationError, RedisError

from tieset_service.errors import CannotStart
from tieset_service.store import access, backup, journal, queue
from tieset_service.store.database import Store

log = logging.getLogger(__name__)


def store_answers(url: str) -> bool:
    """Return whether the Redis at this URL can be reached."""
    return Store(url).answers()


class Host:
    """The store at a URL. It waits ``patience`` seconds for Redis to answer, and refuses a store of a later version."""

    def __init__(self, url: str, patience: float = 0.0) -> None:
        if not url:
            raise CannotStart("set TIESET_REDIS_URL to the Redis that the parts share")
        try:
            self._store = Store(url)
        except ValueError:
            message = "TIESET_REDIS_URL must be a URL that starts with redis://, rediss:// or unix://"
            raise CannotStart(message) from None
        self._patient_store = Store(url, patience=3600)  # Restoring a large store is one long command.
        self._check_format(time.monotonic() + patience)

    def _check_format(self, deadline: float) -> None:
        while True:
            try:
                return self._store.check_format()
            except RedisError as error:
                if time.monotonic() >= deadline or isinstance(error, AuthenticationError):
                    raise CannotStart(f"Redis cannot be used: {error}") from None
                time.sleep(0.2)

    def warn_of_dangers(self) -> None:
        """Log each setting of Redis under which accepted work could be lost."""
        for danger in self._store.dangers():
            log.critical("WORK CAN BE LOST. %s", danger)

    def forget_workers(self) -> None:
        """Forget the workers that have reported, such as those of a server that was killed."""
        queue.forget_workers(self._store)

    def is_worker_ready(self, pid: int) -> bool:
        """Return whether the worker with this process id on this machine is ready."""
        return any(name.startswith(queue.worker_prefix(pid)) for name in queue.live_workers(self._store))

    def has_tokens(self) -> bool:
        """Return whether anyone can sign in."""
        return access.has_tokens(self._store)

    def add_first_token(self, secret: str) -> None:
        """Make a secret the first admin's token, unless it has been that before."""
        access.add_first_token(self._store, secret)

    def add_token(self, team_name: str, user: str, role: str | None, days: float | None) -> str:
        """Return the secret of a new token. Its team and its user are made if need be, by default as an admin."""
        team = self._store.team(team_name)
        own_role = next((one.role for one in access.users(team) if one.name == user), "admin")
        access.set_user(team, user, role or own_role)
        secret, token = access.add_token(team, user, "made on the host", days)
        details = {"name": user, "token_id": token.id}
        journal.add_audit_entry(team.redis, team, "the host", None, "make a token", details)
        return secret

    def is_valid_token(self, secret: str) -> bool:
        """Return whether a token exists, and has neither expired nor been revoked."""
        return access.caller_with(self._store, access.digest_of(secret)) is not None

    def add_sign_in_link(self, token: str) -> str:
        """Return the secret of a link that signs a browser in once, as the owner of a token."""
        return access.add_ticket(self._store, "link", access.digest_of(token))

    def write_backup(self, file: IO[bytes]) -> int:
        """Copy the whole store into a file, and return the number of records."""
        return backup.write_backup(self._patient_store, file)

    def restore_backup(self, file: IO[bytes], replace: bool) -> int:
        """Put a backup in the place of all that the store holds, and return the number of records."""
        return backup.restore_backup(self._patient_store, file, replace)
