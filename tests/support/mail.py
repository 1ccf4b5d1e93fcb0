"""An SMTP server on loopback that keeps what it gets."""

import email
import email.policy

from aiosmtpd.controller import Controller

from support.stack import free_port


class Mailbox:
    """A context manager. It puts off an address that starts with "later", and refuses one with "never"."""

    def __init__(self, **options):
        self.messages, self.port = [], free_port()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="test", **options)

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if refusal := {"later": "451 Try later", "never": "550 No such user"}.get(address[:5]):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.SMTP)))
        return "250 OK"

    def to(self, address):
        return [message for recipients, message in self.messages if address in recipients]
