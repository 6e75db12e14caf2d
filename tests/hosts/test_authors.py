"""Every write records who made it, on both hosts."""

import json
import subprocess

import pytest

from bidcredit.web.roles import Role
from tests.support.commands import eventually
from tests.support.events import LATER, as_lines, payment, rates, settled
from tests.web.rig import NDJSON, credit, serving, supply

GRANTS = {"risk desk": (Role.CREDIT_MANAGER, []), "results": (Role.MARKET_FEED, [])}


@pytest.fixture(scope="module")
def user():
    return subprocess.run(["id", "-un"], capture_output=True, text=True, check=True).stdout.strip()


def test_commands_record_the_user_and_requests_their_token(host, tmp_path, user):
    host.env = host.env | {"USER": "someone-else", "LOGNAME": "someone-else"}
    host.feed([rates(), credit(1000), supply(10)], "--feed-id", "first")
    with serving(tmp_path, *host.flags, grants=GRANTS) as server:

        def post(path, who, headers=None, **options):
            answer = server.ask("POST", f"/api/{path}", who, headers, **options)
            assert answer.is_success, answer.text

        eventually(lambda: server.ask("GET", "/api/totals?customer=ACME", "risk desk").is_success)
        # The request's own say is ignored, and borrowing a feed's ID does not borrow its author.
        claims = {"From": "other", "bidcredit-source": '{"by": "other"}'}
        results = as_lines([settled(7, at=LATER, meta={"by": "other"})])
        post(
            "events", "results", NDJSON | claims, content=results, params={"feed_id": "first", "by": "other"}
        )
        file = {"Content-Type": "application/octet-stream"}
        post("page/upload", "risk desk", file, content=as_lines([payment(1)]), params={"name": "paid.jsonl"})
        form = {"type": "credit_posted", "customer": "ACME", "credit_id": "C2", "kind": "collateral"}
        post("page/account", "risk desk", json={"event": form | {"amount": "5"}})
        [upload] = (each for each in server.get("fed-events", "risk desk", find="paid.jsonl")["events"])
        post("undo", "risk desk", params={"id": upload["feed_id"]}, json={})
        [result] = server.get("fed-events", "risk desk", find="settled")["events"]
    assert (result["by"], result["text"]) == ("results", results.decode().strip())

    feeds = json.loads(host.run("undo", "--format", "json").stdout)["feeds"]
    assert sorted((each["by"], each["undone_by"]) for each in feeds) == sorted(
        [([user, "results"], []), (["risk desk"], ["risk desk"]), (["risk desk"], [])]
    )
    listed = host.run("undo").stdout
    assert f"by {user}, results" in listed
    assert "; undone by risk desk" in listed
    assert f"Sent by {user}." in host.run("undo", "--find", "bid_submitted").stdout
