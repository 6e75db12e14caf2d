"""Tokens are made, expire and are revoked while a server runs."""

import json
import os
import socket
from datetime import UTC, datetime, timedelta

import pytest

from bidcredit.files.authors import local_user
from bidcredit.web.roles import Role
from bidcredit.web.token_file import TokenFile
from bidcredit.web.tokens import add_token, load_grants, revoke_tokens
from tests.support.commands import eventually
from tests.support.events import as_lines
from tests.support.in_process import runner
from tests.web.in_process import serving_here
from tests.web.rig import OPENING, credit, supply

TRADER = "--role", "trader", "--name", "desk", "--customer", "ACME"


@pytest.fixture
def served(tmp_path):
    with serving_here(tmp_path, OPENING) as served:
        yield served


@pytest.fixture
def run(capsys, monkeypatch):
    return runner(capsys, monkeypatch)


def status(served, who):
    return served.ask(who, "GET /api/customers").status_code


def test_a_token_is_made_listed_and_revoked_with_no_restart(served, run):
    made = json.loads(run("token", served.file, *TRADER, "--sub-account", "east", "--format", "json").out)
    served.tokens["first"] = made.pop("token")
    served.tokens["second"] = run("token", served.file, *TRADER).out.strip()
    assert (made["sub_accounts"], made["state"], made["made_by"]) == (["east"], "active", local_user())
    assert json.loads(run("tokens", served.file, "--format", "json").out)["tokens"][-2] == made
    assert [status(served, who) for who in ("first", "second")] == [200, 200]

    assert f"by {local_user()}" in run("revoke", served.file, made["id"]).out
    assert [status(served, who) for who in ("first", "second")] == [401, 200]
    assert "revoked" in served.ask("first", "GET /api/status").text
    run("revoke", served.file, "desk")
    assert [status(served, who) for who in ("first", "second", "viewer")] == [401, 401, 200]
    assert served.file.read_text().count("[[revoked]]") == 2
    assert "no token has the name" in run("revoke", served.file, "nobody", status=2).err


def test_a_token_expires_by_the_wall_clock_though_the_file_is_untouched(served):
    served.add("brief", Role.VIEWER, [], expires=datetime.now(UTC) + timedelta(seconds=0.3))
    served.add("long", Role.VIEWER, [], expires=datetime.now(UTC) + timedelta(hours=1))
    eventually(lambda: "expired" in served.ask("brief", "GET /api/status").text)
    assert [status(served, who) for who in ("brief", "long")] == [401, 200]


@pytest.mark.parametrize(
    ("given", "end"),
    [("2099-03-31", "2099-04-01T00:00:00-04:00"), ("2099-01-05T17:00:00Z", "2099-01-05T17:00:00Z")],
)
def test_an_end_is_a_last_day_in_new_york_or_a_time(run, tmp_path, given, end):
    made = run("token", tmp_path / "t.toml", *TRADER, "--expires", given, "--format", "json")
    assert json.loads(made.out)["expires"] == end


@pytest.mark.parametrize(("given", "hours"), [("90d", 2160), ("12h", 12)])
def test_an_end_may_be_days_or_hours_from_now(run, tmp_path, given, hours):
    start = datetime.now(UTC).replace(microsecond=0)
    run("token", tmp_path / "t.toml", *TRADER, "--expires", given)
    [grant] = load_grants(tmp_path / "t.toml").values()
    assert start <= grant.expires - timedelta(hours=hours) <= datetime.now(UTC)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--role unrestricted --name a --customer A", "is no role"),
        ("--role trader --customer A", "Give --name"),
        ("--role trader --write --name a --customer A", "either --role"),
        ("--role viewer --name a --customer A --sub-account e", "only a trader's"),
        ("--write --customer A --sub-account e", "only a trader's"),
        ("--role trader --name a --all-customers --sub-account e", "name their customers"),
        ("--role trader --name a --customer A --sub-account=", "cannot be a sub-account"),
        (f"--role trader --name {'a' * 101} --customer A", "1 to 100"),
        ("--role trader --name a --customer A --expires 2020-01-01", "has passed"),
        ("--role trader --name a --customer A --expires 2099-02-30", "cannot be read"),
        ("--role trader --name a --customer A --expires 9999-12-31", "cannot be read"),
        ("--role trader --name a --customer A --expires=", "cannot be read"),
    ],
)
def test_a_token_that_makes_no_sense_is_not_made(run, tmp_path, flags, words):
    assert words in run("token", tmp_path / "t.toml", *flags.split(), status=2).err
    assert not list(tmp_path.iterdir())


def test_a_broken_or_missing_file_lets_nobody_in_until_it_is_mended(served, caplog):
    whole = served.file.read_bytes()
    for content in (whole + b"[[revoked", b"", whole.replace(b'"viewer"', b'"admin"'), None):
        served.file.unlink() if content is None else served.file.write_bytes(content)
        caplog.clear()
        answers = [served.ask(who, "GET /api/status") for who in served.tokens]
        assert {each.status_code for each in answers} == {503}
        assert str(served.file) not in answers[0].text
        assert sum(str(served.file) in each for each in caplog.messages) == 1
        served.file.write_bytes(whole)
        assert status(served, "viewer") == 200


def test_an_entry_that_is_cut_short_is_never_a_wider_one(served):
    start = served.file.stat().st_size
    served.add("cut", Role.TRADER, ["ACME"], ["east"], datetime(2099, 1, 1, tzinfo=UTC))
    whole = served.file.read_bytes()
    for end in (n for n in range(start, len(whole) - 1) if whole[n] == ord("\n")):
        served.file.write_bytes(whole[:end])
        assert status(served, "cut") in (401, 503)


def test_an_edit_is_seen_though_it_keeps_the_size_and_the_time(served):
    assert status(served, "trader") == 200
    was = served.file.stat()
    served.file.write_text(served.file.read_text().replace('role = "trader"', 'role = "viewer"', 1))
    os.utime(served.file, ns=(was.st_atime_ns, was.st_mtime_ns))
    assert served.get("trader", "status")["caller"]["role"] == "viewer"


def test_tokens_from_a_pipe_are_read_once(tmp_path):
    token = add_token(file := tmp_path / "t.toml", "a", Role.VIEWER, [])
    reading, writing = os.pipe()
    with open(reading, "rb"):  # noqa: PTH123
        os.write(writing, file.read_bytes())
        os.close(writing)
        assert TokenFile(tmp_path / f"/dev/fd/{reading}").grant_of(token).name == "a"


@pytest.mark.parametrize("is_idle", [False, True])
def test_an_open_stream_ends_with_its_token(served, monkeypatch, is_idle):
    monkeypatch.setattr("bidcredit.web.stream._PING_SECONDS", 0.05 if is_idle else 60)
    asked = {"params": {"customer": "ACME"}, "headers": served.headers("viewer")}
    with served.client.stream("GET", "/api/stream", **asked) as response:
        lines = response.iter_lines()
        served.post("both", "events", [supply(1, bid_id="SEEN")], 202)
        assert any("SEEN" in line for line in lines)
        revoke_tokens(served.file, "viewer")
        if not is_idle:
            served.post("both", "events", [supply(1, bid_id="HUSH")], 202)
        assert set(lines) <= {"", ": ping"}
    eventually(lambda: served.app.state.streams.open == 0)


def test_a_write_that_is_still_arriving_ends_with_its_token(served):
    body = as_lines([credit(9999) | {"revision": 1}])
    head = (
        f"POST /api/events HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {served.tokens['manager']}\r\n"
        f"Content-Type: application/x-ndjson\r\nContent-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", served.client.base_url.port), timeout=30) as connection:
        connection.sendall(head.encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 100")
        revoke_tokens(served.file, "manager")
        connection.sendall(body)
        assert connection.recv(4096).startswith(b"HTTP/1.1 401")
    assert served.get("both", "totals", customer="ACME")["credit"]["posted"] == "1000.00"


def test_write_tokens_with_no_role_are_named_in_a_warning_once(served, caplog):
    revoke_tokens(served.file, "write")
    add_token(served.file, "", ["write"], ["ACME"])
    unnamed = list(load_grants(served.file))[-1][:8]
    caplog.clear()
    tokens = TokenFile(served.file)
    add_token(served.file, "later", Role.VIEWER, [])
    assert tokens.grant_of("no token") is None
    [warning] = caplog.messages
    assert f"round the gate: both, token {unnamed}. Replace" in warning
