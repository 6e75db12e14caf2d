import gzip
import json
import socket
from contextlib import ExitStack

import pytest

from bidcredit.desk.log_desk import LogDesk
from bidcredit.files.logs import lines_in
from tests.support.commands import eventually
from tests.support.events import HOUR, LATER, RULES, as_lines
from tests.web.rig import NDJSON, WINDOW, supply

MIB = 1024**2
UNDATED = json.dumps({name: value for name, value in supply(7).items() if name != "at"}).encode()


@pytest.mark.parametrize(
    ("name", "params", "status", "words"),
    [
        ("totals", {"customer": []}, 400, "customer: It is missing"),
        ("totals", {"customer": "x" * 257}, 400, "256"),
        ("totals", {"customer": "acme"}, 404, "case-sensitive"),
        ("positions", {"phase": "open"}, 400, "dam_bid"),
        ("positions", {"offset": -1}, 400, "offset: "),
        ("history", {"before": "3"}, 400, "GENERATION:SEQUENCE"),
        ("explain", {"hour": HOUR}, 400, "bid_id"),
        ("explain", {"bid_id": "B1", "hour": "2019-07-16T15:00:00"}, 400, "no UTC offset"),
        ("explain", {"bid_id": "B1", "hour": "2019-07-16T19:00:00 00:00"}, 400, "%2B"),
        ("explain", {"bid_id": "B1", "hour": LATER}, 404, "in that hour"),
        ("explain", {"format": "pdf"}, 400, "xlsx"),
        ("explain-change", {"from": WINDOW["to"], "to": WINDOW["from"]}, 400, "Swap"),
    ],
)
def test_a_bad_parameter_is_told_its_fix(on_log, name, params, status, words):
    assert words in on_log.get(name, status=status, **{"customer": "ACME"} | params)["detail"]


def test_no_value_of_any_parameter_is_a_server_error(server):
    values = ["", "\0", "*[\\", "9" * 5000, "\U0001f600\r\n", "0001-01-01T00:00:00+23:59"]
    if server.get("status")["live"]:
        # Live requests are slow, and only these could mean something to Redis.
        values = values[1:3]
    for method, path in server.routes:
        for name in (each["name"] for each in server.parameters(method, path) if each["in"] == "query"):
            for value in values:
                params = {"bid_id": "B1"} if name == "hour" else {}
                customer = value if name == "customer" else "ACME"
                params |= {} if name == "customer" else {name: value}
                assert server.about(customer, method, path, **params).status_code < 500, (path, name, value)


def test_every_page_is_limited(on_log):
    paged = [
        route for route in on_log.routes if "limit" in [each["name"] for each in on_log.parameters(*route)]
    ]
    assert len(paged) >= 4
    for route in paged:
        statuses = [on_log.about("ACME", *route, limit=limit).status_code for limit in (0, 1, 1000, 1001)]
        assert statuses == [400, 200, 200, 400]


def test_a_bad_last_event_id_is_refused(on_log):
    response = on_log.about("ACME", "GET", "/api/stream", headers={"Last-Event-ID": "7"})
    assert (response.status_code, "1:42" in response.text) == (400, True)


def test_a_wrong_method_is_told_the_right_one(on_log):
    response = on_log.ask("GET", "/api/check")
    assert (response.status_code, response.headers["allow"]) == (405, "POST")
    for path in ("/api/nothing", "/api/totals/", "/%00", "/" + "x" * 5000):
        assert on_log.ask("GET", path).status_code == 404


@pytest.mark.parametrize("path", ["/api/check", "/api/events"])
def test_a_body_that_cannot_be_a_batch_is_refused_whole(on_engine, path):
    for body, status, words in [
        (b" " * (4 * MIB + 1), 413, "4 MiB"),
        (iter([b" " * MIB] * 5), 413, "4 MiB"),
        (b"{}\n" * 10_001, 413, "10,000"),
        (b" " * 4 * MIB, 400, "no events"),
        (b"", 400, "no events"),
        (gzip.compress(b"{}"), 415, "compressed"),
        (b"\xff\xfe{", 400, "UTF-8"),
    ]:
        response = on_engine.ask("POST", path, headers=NDJSON, content=body)
        assert (response.status_code, words in response.json()["detail"]) == (status, True)


def test_bad_events_come_back_with_their_lines(on_engine):
    bad = [b"\xe9", b"[]", b"{}", b"[" * 100_000, b'{"customer": "\\ud800"}', b'{"customer": ["ACME"]}']
    bad += [UNDATED.replace(b": 7", b": " + each) for each in (b"1e999999999", b"9" * 5000)]
    bad += [b'{"meta": ' + b"[" * depth + b"]" * depth + b"}" for depth in range(900, 1000)]
    bad.append(supply(1, meta={"note": "x" * 300_000}))
    for name, status in (("check", 200), ("events", 422)):
        rejected = on_engine.post(name, bad, "acme", status)["rejected"]
        assert [each["source"]["line"] for each in rejected] == list(range(1, len(bad) + 1))


def test_an_undated_event_with_nan_is_rejected():
    desk = LogDesk([], RULES, None, lambda _: True)
    _, [rejected] = desk.read_batch(lines_in(UNDATED.replace(b": 7", b": NaN"), "request"))
    assert rejected.code == "invalid_value"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_batch_saved_on_windows_is_read(on_log, encoding):
    body = as_lines([supply(3, bid_id="B3")]).decode().replace("\n", "\r\n").encode(encoding)
    result = on_log.ask("POST", "/api/check", headers=NDJSON, content=body).json()
    assert result["customers"]["ACME"]["cost"] == "180.00"


def test_a_sender_that_leaves_midway_is_no_error(tokenless):
    head = b"POST /api/check HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection(("127.0.0.1", tokenless.client.base_url.port)) as connection:
        connection.sendall(head + b"Content-Length: 99\r\n\r\n{")
        tokenless.get("status")
    tokenless.get("customers")
    assert "Traceback" not in tokenless.log.read_text()


def test_streams_are_limited_and_given_back(tokenless):
    def status():
        return tokenless.about("ACME", "GET", "/api/stream").status_code

    with ExitStack() as stack:
        for _ in range(100):
            connection = stack.enter_context(
                socket.create_connection(("127.0.0.1", tokenless.client.base_url.port))
            )
            connection.sendall(b"GET /api/stream?customer=ACME HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert connection.recv(12) == b"HTTP/1.1 200"
        assert status() == 503
    eventually(lambda: status() == 200, 5)
