"""What the operator sets, through environment variables: a field ``x`` is ``TIESET_X``."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any
from urllib.parse import urlsplit

from tieset_schemas.limits import DEFAULT_LIMITS, Limits

MEGABYTE = 2**20
SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}


class BadSetting(ValueError):
    """An environment variable has a value that cannot be used."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_smtp_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in SMTP_PORTS and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


@dataclass(frozen=True)
class Settings:
    """The settings of one part of the server."""

    redis_url: str = field(default="", repr=False)
    admin_token: str = field(default="", repr=False)
    workers: int = field(default_factory=lambda: min(_cores(), 8))
    time_limit: float = 3600.0  # Seconds, for each analysis.
    memory_mb: int = 6144  # For each compute process.
    lease_seconds: float = 15.0
    cache_mb: int = 512
    keep_days: float = 0.0  # 0 keeps every run.
    upload_mb: int = DEFAULT_LIMITS.file_bytes // MEGABYTE
    unpacked_mb: int = DEFAULT_LIMITS.unpacked_bytes // MEGABYTE
    most_rows: int = DEFAULT_LIMITS.rows
    most_cells: int = DEFAULT_LIMITS.cells
    most_nesting: int = DEFAULT_LIMITS.nesting
    failures_per_minute: int = 20
    submissions_per_minute: int = 10_000
    watch_folder: str = ""
    smtp_url: str = field(default="", repr=False)
    mail_from: str = "tieset@localhost"
    public_url: str = ""
    trusted_proxy: str = ""

    def __post_init__(self) -> None:
        if self.smtp_url and not _is_smtp_url(self.smtp_url):
            raise BadSetting("TIESET_SMTP_URL must be smtp://, smtp+starttls:// or smtps://, then [user:password@]host")
        if not re.fullmatch(r"[ -~]*\w@\w[ -~]*", self.mail_from):
            raise BadSetting(f"TIESET_MAIL_FROM must be an e-mail address, not {self.mail_from!r}")
        if self.lease_seconds < 2:
            raise BadSetting("TIESET_LEASE_SECONDS must be at least 2, or a busy worker would lose its runs")

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        """Return the settings that the environment gives, or raise BadSetting."""
        given: dict[str, Any] = {}
        for setting in fields(cls):
            variable, kind = f"TIESET_{setting.name.upper()}", setting.type
            if (text := environment.get(variable, "").strip()) and callable(kind):
                try:
                    given[setting.name] = value = kind(text)
                    if kind is not str and not (
                        0 < value < 1e12 or (value == 0 and setting.name in ("keep_days", "cache_mb"))
                    ):
                        raise ValueError
                except ValueError:
                    number = "whole number" if kind is int else "number"
                    raise BadSetting(f"{variable} must be a {number} above 0, not {text!r}") from None
        return cls(**given)

    @property
    def limits(self) -> Limits:
        return Limits(
            self.upload_mb * MEGABYTE, self.unpacked_mb * MEGABYTE, self.most_rows, self.most_cells, self.most_nesting
        )
