"""What the operator sets, through environment variables: a field ``x`` is ``TIESET_X``."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from tieset_schemas.limits import DEFAULT_LIMITS, Limits

MEGABYTE = 2**20


class BadSetting(ValueError):
    pass


@dataclass(frozen=True)
class Settings:
    redis_url: str = field(default="", repr=False)
    admin_token: str = field(default="", repr=False)
    workers: int = field(default_factory=lambda: min(os.cpu_count() or 1, 8))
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

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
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
                    raise BadSetting(
                        f"{variable} must be a {'whole ' * (kind is int)}number above 0, not {text!r}"
                    ) from None
        return cls(**given)

    @property
    def limits(self) -> Limits:
        return Limits(
            self.upload_mb * MEGABYTE, self.unpacked_mb * MEGABYTE, self.most_rows, self.most_cells, self.most_nesting
        )
