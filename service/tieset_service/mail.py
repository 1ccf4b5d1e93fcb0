"""Sends the events that wait in the outbox. One leaves it only when the server has taken it or refused it for good."""

import logging
import smtplib
import ssl
import time
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from itertools import takewhile
from urllib.parse import unquote, urlsplit

from tieset_service.settings import SMTP_PORTS, Settings
from tieset_service.store import journal
from tieset_service.store.database import Store
from tieset_service.store.journal import Mail

AT_ONCE = 50
RETRY_SECONDS = 30
TURN_SECONDS = 10
GIVE_UP_DAYS = 4

log = logging.getLogger(__name__)


def send_mail(store: Store, settings: Settings) -> None:
    """Send the oldest mail that is waiting. If none of it can be sent, pause all sending for a while."""
    waiting, deadline = journal.waiting_mail(store, AT_ONCE), time.monotonic() + TURN_SECONDS
    if not waiting:
        return
    try:
        with _connect(settings.smtp_url) as server:
            postponed = 0
            for mail in takewhile(lambda _: time.monotonic() < deadline, waiting):
                if _try_to_send(server, mail, settings, store.clock()):
                    journal.remove_mail(store, mail)
                else:
                    journal.postpone_mail(store, mail)
                    postponed += 1
        if postponed < len(waiting):
            return
    except OSError as error:
        log.warning("E-mail cannot be sent, and will be tried again: %s", error)
    journal.pause_mail(store, RETRY_SECONDS)


def _try_to_send(server: smtplib.SMTP, mail: Mail, settings: Settings, now: float) -> bool:
    """Return whether the mail is done with: sent, refused for good, or too old to send."""
    about = {"run": mail.event.run_id}
    if now - mail.event.time > GIVE_UP_DAYS * 86400:
        log.error("An e-mail was dropped, having waited for %d days", GIVE_UP_DAYS, extra=about)
        return True
    try:
        if refused := server.send_message(_message(mail, settings)):
            log.error("An e-mail was refused for some of its addresses: %s", refused, extra=about)
        return True
    except smtplib.SMTPRecipientsRefused as error:
        code = min(code for code, _ in error.recipients.values())
    except smtplib.SMTPDataError as error:
        code = error.smtp_code
    log.error("An e-mail was refused with code %d", code, extra=about)
    return code >= 500


def _connect(url: str) -> smtplib.SMTP:
    parts = urlsplit(url)
    host, port, context = parts.hostname or "", parts.port or SMTP_PORTS[parts.scheme], ssl.create_default_context()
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


def _message(mail: Mail, settings: Settings) -> EmailMessage:
    event, message = mail.event, EmailMessage(SMTP.clone(cte_type="7bit"))
    # A line break would start another header, and "=?" an encoded word that could hold one.
    message["Subject"] = " ".join(f"Tieset: {event.kind} in {event.study}".replace("=?", "= ?").split())[:200]
    message["From"], message["To"] = settings.mail_from, ", ".join(mail.to)
    message["Auto-Submitted"] = "auto-generated"
    message["Date"] = formatdate(event.time)
    message["Message-ID"] = make_msgid(domain=settings.mail_from.rpartition("@")[2].strip(">"))
    where = f"{settings.public_url.rstrip('/')}/runs/{event.run_id}" if settings.public_url else f"Run {event.run_id}"
    message.set_content(f"{event.study}\n\n{event.message}\n\n{where}\n")
    return message
