"""Sends the events that wait in the outbox. One leaves it only when the server has taken it or refused it for good."""

import json
import logging
import smtplib
import ssl
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import unquote, urlsplit

from tieset_workers.settings import Settings
from tieset_workers.store.database import Data, Store

AT_ONCE = 50
RETRY_SECONDS = 30
PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}

log = logging.getLogger(__name__)


def send_mail(store: Store, settings: Settings) -> None:
    outbox, pause = store.key("outbox"), store.key("temp", "mail-pause")
    if (
        not (waiting := store.redis.lrange(outbox, 0, AT_ONCE - 1))
        or float(store.redis.get(pause) or 0) > store.clock()
    ):
        return
    try:
        with _connect(settings.smtp_url) as server:
            for stored in waiting:
                try:
                    server.send_message(_message(json.loads(stored), settings))
                except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
                    codes = (
                        [error.smtp_code]
                        if isinstance(error, smtplib.SMTPDataError)
                        else [code for code, _ in error.recipients.values()]
                    )
                    if min(codes) < 500:
                        raise
                    log.error("An e-mail was refused: %s", error)
                store.redis.lrem(outbox, 1, stored)
    except (OSError, ValueError) as error:
        log.warning("E-mail cannot be sent, and will be tried again: %s", error)
        store.redis.set(pause, store.clock() + RETRY_SECONDS, ex=RETRY_SECONDS)


def _connect(url: str) -> smtplib.SMTP:
    parts = urlsplit(url)
    if parts.scheme not in PORTS or not parts.hostname:
        raise ValueError(f"TIESET_SMTP_URL must start with one of {', '.join(f'{scheme}://' for scheme in PORTS)}")
    host, port, context = parts.hostname, parts.port or PORTS[parts.scheme], ssl.create_default_context()
    server = (
        smtplib.SMTP_SSL(host, port, timeout=10, context=context)
        if parts.scheme == "smtps"
        else smtplib.SMTP(host, port, timeout=10)
    )
    if parts.scheme == "smtp+starttls":
        server.starttls(context=context)
    if parts.username:
        server.login(unquote(parts.username), unquote(parts.password or ""))
    return server


def _message(event: Data, settings: Settings) -> EmailMessage:
    message = EmailMessage()
    # A line break would start another header, and "=?" an encoded word that could hold one.
    message["Subject"] = " ".join(f"Tieset: {event['kind']} in {event['study']}".replace("=?", "= ?").split())[:200]
    message["From"], message["To"] = settings.mail_from, ", ".join(event["to"])
    message["Date"], message["Message-ID"] = (
        formatdate(event["time"]),
        make_msgid(domain=settings.mail_from.rpartition("@")[2].strip(">")),
    )
    where = (
        f"{settings.public_url.rstrip('/')}/runs/{event['run_id']}" if settings.public_url else f"Run {event['run_id']}"
    )
    message.set_content(f"{event['study']}\n\n{event['message']}\n\n{where}\n")
    return message
