"""Logs as one JSON object a line. Nothing that holds a token or a password is ever passed to them."""

import json
import logging
import re
from datetime import UTC, datetime

_FIELDS = ("run", "study", "team", "user", "status", "seconds", "request")
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


class JsonLines(logging.Formatter):
    def __init__(self, part: str) -> None:
        super().__init__()
        self.part = part

    def format(self, record: logging.LogRecord) -> str:
        message = super().format(record)
        if record.name == "celery.beat":  # While Redis is down it would log two stacks every second.
            message = message.partition("\n")[0]
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "part": self.part,
            "message": _CREDENTIALS.sub("***@", message),
        }
        return json.dumps(
            line | {name: getattr(record, name) for name in _FIELDS if getattr(record, name, None) is not None}
        )


def start_logging(part: str) -> None:
    """Send all logs to standard error, marked with the name of this part of the server."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(part))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    if not handler.stream.isatty():  # A person at a terminal needs only the warnings.
        for ours in ("tieset_service", "tieset_workers", "tieset_server"):
            logging.getLogger(ours).setLevel(logging.INFO)
