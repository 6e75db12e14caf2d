import asyncio
import socket
import ssl
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from aiosmtpd.smtp import AuthResult

from bidcredit.demo.services import LOOPBACK, free_port
from bidcredit.notices.notice import Notice
from bidcredit.notices.sender import Undelivered, sender_for
from bidcredit.notices.settings_file import Destination, MailServer
from tests.notices.receivers import HANG, SECRET, Mail

NASTY = "<!channel> <at>all</at> <b>é</b> [a](b) *c* &lt; {{{DATE(1)}} @here\r\nBcc: x@example.com\u202e"
NOTICE = Notice("n1", "alert", "critical", datetime(2024, 7, 1, 16, tzinfo=UTC), NASTY, (NASTY,), "ACME")
SPELT = NASTY.replace("\r\n", r"\r\n").replace("\u202e", r"\u202e")
FOOT = "2024-07-01 12:00 EDT. Notice n1."


def send(destination, notice=NOTICE, seconds=20):
    asyncio.run(sender_for(destination, seconds).send(notice))


def failure(destination, **options):
    with pytest.raises(Undelivered) as caught:
        send(destination, **options)
    assert SECRET not in str(caught.value)
    return caught.value


def mailbox(port, address="credit@example.com", security="none", **login):
    return Destination(
        "m", "email", address, mail=MailServer(LOOPBACK, port, security, "desk@example.com", **login)
    )


def test_a_program_gets_the_fields_the_token_and_the_address_as_written(web):
    send(Destination("w", "webhook", web.url("hook") + "?sp=%2Fa%2Fb&sig=c%2Bd", token="made-up-token"))
    [request] = web.requests
    assert request.payload == {
        "id": "n1",
        "kind": "alert",
        "severity": "critical",
        "customer": "ACME",
        "at": "2024-07-01T16:00:00+00:00",
        "title": SPELT,
        "text": f"{SPELT}\n{FOOT}",
    }
    assert (request.headers["Authorization"], request.headers["Idempotency-Key"]) == (
        "Bearer made-up-token",
        "n1",
    )
    assert request.path.endswith("?sp=%2Fa%2Fb&sig=c%2Bd")


def test_slack_gets_only_plain_text_in_sections_that_it_will_take(web):
    send(
        Destination("s", "slack", web.url("slack")),
        Notice("n1", "alert", "info", NOTICE.at, NASTY, (NASTY * 9,) * 20),
    )
    [payload] = web.got("slack")
    texts = [block["text"] for block in payload["blocks"]]
    assert {(each["type"], each["emoji"]) for each in texts} == {("plain_text", False)}
    assert all(0 < len(each["text"]) <= 3000 for each in texts)
    assert sum(each["text"].count("\n") + 1 for each in texts) == 22
    assert not {"<", ">"} & set(str(payload))
    assert payload["mrkdwn"] is False
    assert "!channel" in payload["text"] and "&amp;lt;" in payload["text"]


def test_teams_gets_a_card_with_no_markdown_mention_or_function(web):
    send(Destination("t", "teams", web.url("teams")))
    [attachment] = web.got("teams")[0]["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    runs = [run for block in attachment["content"]["body"] for run in block["inlines"]]
    assert [run["type"] for run in runs] == ["TextRun"] * 3
    assert runs[2]["text"] == FOOT
    assert [word for word in ("<", "{{", "entities") if word in str(attachment)] == []


@pytest.mark.parametrize(
    ("service", "status", "body"),
    [
        ("slack", 200, "invalid_payload"),
        ("slack", 200, ""),
        ("slack", 200, '{"ok": false}'),
        ("teams", 200, "Microsoft Teams endpoint returned HTTP error 429"),
        ("webhook", 200, '{"ok": false}'),
        ("webhook", 200, f'{{"error": "no route to /hook/{SECRET}"}}'),
        ("webhook", 200, '{"status": "ERROR"}'),
        ("webhook", 200, "<!DOCTYPE html><title>Sign in</title>"),
        ("webhook", 404, f"/hook/{SECRET} is not found"),
    ],
)
def test_an_error_is_found_wherever_the_answer_has_it(web, service, status, body):
    web.answers["hook"] = status, body
    assert f"It answered {status}" in str(failure(Destination("w", service, web.url("hook"))))


@pytest.mark.parametrize(
    "body", ["", "OK", '{"ok": true, "error": null, "errors": []}', "[" * 50_000], ids=len
)
def test_a_programs_other_answers_are_success(web, body):
    web.answers["hook"] = 200, body
    send(Destination("w", "webhook", web.url("hook")))
    assert len(web.got()) == 1


@pytest.mark.parametrize("service", ["webhook", "apprise"])
def test_a_redirect_is_a_failure_and_is_not_followed(web, service):
    web.answers["hook"] = 302, "", ("Location", web.url("elsewhere"))
    url = web.url("hook").replace("http", "json") if service == "apprise" else web.url("hook")
    failure(Destination("w", service, url))
    assert [each.name for each in web.requests] == ["hook"]


def test_a_failure_gives_slacks_code_and_the_wait_that_was_asked_for(web):
    web.answers["slack"] = 429, "rate_limited", ("Retry-After", "45")
    found = failure(Destination("s", "slack", web.url("slack")))
    assert (str(found), found.wait_seconds) == ("It answered 429 (rate_limited).", 45)


def test_servers_that_are_silent_or_away_fail(web):
    web.answers["hook"] = HANG
    assert "no answer" in str(failure(Destination("w", "webhook", web.url("hook")), seconds=0.1))
    away = free_port()
    assert "cannot be reached" in str(
        failure(Destination("w", "webhook", f"http://{LOOPBACK}:{away}/{SECRET}"))
    )
    assert "refused" in str(failure(mailbox(away)))
    with socket.create_server((LOOPBACK, 0)) as silent:
        failure(mailbox(silent.getsockname()[1]), seconds=0.1)


def test_mail_is_plain_text_whose_headers_no_name_can_add_to(mail):
    encoded = "=?utf-8?q?=0D=0ABcc:_x@example.com?="
    send(mailbox(mail.port))
    send(mailbox(mail.port), Notice("n2", "alert", "info", NOTICE.at, encoded))
    first, second = mail.messages
    assert (first.recipients, first["Bcc"], first["X-Bidcredit-Notice"]) == (
        ["credit@example.com"],
        None,
        "n1",
    )
    assert (first["Subject"], first["From"]) == (SPELT, "bidcredit <desk@example.com>")
    assert first.get_content_type() == "text/plain"
    assert first.get_content().splitlines() == [SPELT, FOOT]
    assert second["Subject"] == "= ?utf-8?q?=0D=0ABcc:_x@example.com?="


def test_a_refused_mailbox_is_a_failure_with_the_servers_reason(mail):
    assert "550 No such mailbox" in str(failure(mailbox(mail.port, "nobody@example.com")))


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_password_goes_only_to_a_server_whose_certificate_is_trusted(certificates, monkeypatch):
    context, logins = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), []
    context.load_cert_chain(certificates.server)

    def check(server, session, envelope, mechanism, login):
        logins.append(login)
        return AuthResult(success=login == (b"made-up", SECRET.encode()), handled=False)

    with closing(Mail(tls_context=context, authenticator=check, auth_required=True)) as mail:
        good = mailbox(mail.port, security="starttls", user="made-up", password=SECRET)
        assert "certificate" in str(failure(good))
        assert logins == []
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates.authority))
        assert "535" in str(failure(replace(good, mail=replace(good.mail, user="other"))))
        send(good)
        assert len(mail.messages) == 1


def test_apprises_other_services_get_no_tag_link_or_mention(web, caplog):
    send(Destination("a", "apprise", web.url("hook").replace("http", "json")))
    [payload] = web.got()
    assert FOOT in payload["message"] and payload["type"] == "failure"
    assert not set("<>@[]") & set(payload["title"] + payload["message"])
    assert SECRET not in caplog.text
