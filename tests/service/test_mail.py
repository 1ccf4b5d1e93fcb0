import ssl

import pytest
from aiosmtpd.smtp import AuthResult

from support.cluster import make_certificate
from support.mail import Mailbox
from support.stack import free_port
from tieset_service.mail import GIVE_UP_DAYS, RETRY_SECONDS, send_mail
from tieset_service.records.notices import Event
from tieset_service.settings import Settings
from tieset_service.store import journal

EVENT = {"kind": "target breached", "study": "Kühlung", "run_id": "1", "message": "It is now 0.2."}


def post(bare, *addresses):
    for address in addresses:
        journal.add_event(bare.store.redis, bare.team, Event(time=bare.now, **EVENT), [address])


def waiting_after(bare, url, seconds=RETRY_SECONDS):
    bare.now += seconds
    send_mail(bare.store, Settings(smtp_url=url))
    return bare.store.redis.llen(bare.store.key("outbox"))


def test_mail_waits_for_a_server_that_is_down(bare, mailbox):
    post(bare, "patient@example.org")
    assert waiting_after(bare, f"smtp://127.0.0.1:{free_port()}") == 1
    assert waiting_after(bare, mailbox.url) == 0
    (mail,) = mailbox.to("patient@example.org")
    assert mail.get_content().split() == "Kühlung It is now 0.2. Run 1".split()  # noqa: SIM905


def test_a_refused_mail_holds_up_no_other(bare, mailbox):
    post(bare, "later@example.org", "never@example.org", "next@example.org")
    assert waiting_after(bare, mailbox.url) == 1
    assert len(mailbox.to("next@example.org")) == 1
    assert waiting_after(bare, mailbox.url, GIVE_UP_DAYS * 86_400) == 0


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize(("scheme", "option"), [("smtp+starttls", "tls_context"), ("smtps", "ssl_context")])
def test_mail_goes_over_tls_with_a_password_only_to_a_trusted_server(bare, tmp_path, monkeypatch, scheme, option):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate := make_certificate(tmp_path), tmp_path / "key.pem")

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me", b"p@ss"), handled=False)

    signing_in = {"authenticator": check, "auth_required": True, "auth_require_tls": scheme != "smtps"}
    with Mailbox(**{option: context}, **signing_in) as mailbox:
        post(bare, "safe@example.org")
        url = f"{scheme}://me:p%40ss@127.0.0.1:{mailbox.port}"
        assert waiting_after(bare, url) == 1
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert waiting_after(bare, url) == 0
        assert len(mailbox.to("safe@example.org")) == 1
