"""These take the routes from the OpenAPI document, so a new route is tested as soon as it exists."""

import hashlib

import pytest

from bidcredit.web import call_routes
from bidcredit.web.routes import router
from tests.support.commands import eventually
from tests.support.events import clock, rates
from tests.web.rig import ODD, RIVAL, RIVALS_SECRETS, supply, text_of

NAMING_NO_CUSTOMER = {"/api/status", "/api/customers", "/api/rejections"}


def test_the_document_lists_every_route(on_log):
    assert sorted(on_log.routes) == sorted(
        (verb, each.path) for each in (*router.routes, *call_routes.router.routes) for verb in each.methods
    )
    assert len(on_log.routes) >= 12
    assert all(on_log.openapi["paths"][path][verb.lower()]["security"] for verb, path in on_log.routes)


def test_no_token_gets_nothing(server):
    token = server.tokens["all"]
    wrong = ["Bearer", f"Bearer {token}x", f"Basic {token}", token, b"Bearer \xff"]
    wrong.append(f"Bearer {hashlib.sha256(token.encode()).hexdigest()}")
    for route in server.routes:
        answers = [server.about("ACME", *route, None, {"Authorization": each}) for each in wrong]
        answers += [server.about(name, *route, None, access_token=token) for name in ("ACME", "NOBODY", "")]
        assert {(each.status_code, each.headers["www-authenticate"]) for each in answers} == {(401, "Bearer")}
        assert len({each.text for each in answers}) == 1


def test_what_needs_no_token_holds_no_data(server):
    for path in ("/", "/openapi.json"):
        response = server.ask("GET", path, None)
        assert response.status_code == 200
        assert RIVAL not in response.text
    assert server.ask("GET", "/%2e%2e/tokens.py", None).status_code == 404


def test_another_customer_looks_like_one_that_does_not_exist(server):
    for method, path in server.routes:
        if path not in NAMING_NO_CUSTOMER and (path != "/api/events" or server.get("status")["live"]):
            names = (RIVAL, "NOBODY", "acme", "*")
            answers = [server.about(name, method, path, "acme") for name in names]
            assert {each.status_code for each in answers} == {403}, path
            assert len({each.text for each in answers}) == 1, path


def test_a_customers_own_answers_hold_nothing_of_another(server):
    for method, path in server.routes:
        response = server.about("ACME", method, path, "acme")
        assert response.is_success or (path, response.status_code) == ("/api/events", 409)
        assert not any(secret in text_of(response) for secret in (*RIVALS_SECRETS, ODD[:4])), path


def test_counts_are_of_the_tokens_customers(server):
    assert server.get("customers", "acme")["count"] == 1
    assert server.get("rejections")["count"] >= 3
    own = server.get("rejections", "acme")
    assert (own["count"], '"BAD"' in own["rejections"][0]["original"]) == (1, True)
    assert server.get("rejections", "odd") == {"count": 0, "rejections": []}


def test_a_rejection_does_not_say_how_much_others_have_sent(on_engine):
    twice = [supply(mwh, customer="TWICE") for mwh in (1, 2)]
    on_engine.post("events", twice, "twice", 202)
    [own] = eventually(lambda: on_engine.get("rejections", "twice")["rejections"])
    assert (own["code"], own["source"].get("offset")) == ("conflict", None)
    assert on_engine.get("rejections")["rejections"][0]["source"]["offset"] >= 1


def test_anothers_bid_looks_like_one_that_does_not_exist(server):
    real, made_up = (server.get("explain", "acme", 404, customer="ACME", bid_id=f"HUSH-{n}") for n in "19")
    assert real["detail"].replace("1", "9") == made_up["detail"]


def test_a_customer_given_twice_is_still_checked(on_log):
    assert on_log.get("totals", "acme", 403, customer=["ACME", RIVAL])
    assert on_log.get("totals", "acme", customer=[RIVAL, "ACME"])["customer"] == "ACME"


def test_reading_and_writing_are_granted_apart(on_engine):
    for method, path in on_engine.routes:
        refused = {
            who
            for who in ("reader", "writer")
            if on_engine.about("ACME", method, path, who).status_code == 403
        }
        assert refused == {"/api/status": set(), "/api/events": {"reader"}}.get(path, {"writer"}), path


@pytest.mark.parametrize("foreign", [supply(1, customer=RIVAL), rates(), clock("2019-08-01T00:00:00Z")])
def test_one_event_outside_the_grant_stops_the_batch(on_engine, engine, foreign):
    for name in ("check", "events"):
        detail = on_engine.post(name, [supply(1, bid_id="UNSENT"), foreign], "acme", 403)["detail"]
        assert detail.startswith("request line 2: this token is not for")
    assert not any(b"UNSENT" in record.value for record in engine.records("bids"))


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example", "Sec-Fetch-Site": "same-origin"},
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_without_tokens_another_site_is_refused(tokenless, headers):
    for route in tokenless.routes:
        response = tokenless.about("ACME", *route, headers=headers)
        assert response.status_code == 403
        assert "ACME" not in response.text


def test_without_tokens_the_own_page_is_served(tokenless):
    for name in ("127.0.0.1", "localhost"):
        host = f"{name}:{tokenless.client.base_url.port}"
        own = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        for method, path in tokenless.routes:
            response = tokenless.about("ACME", method, path, headers=own)
            assert response.status_code == (409 if path == "/api/events" else 200)
            assert response.headers["cross-origin-resource-policy"] == "same-origin"
            assert response.headers["cache-control"] == "no-store"
    linked = tokenless.ask("GET", "/", headers={"Sec-Fetch-Site": "cross-site"})
    assert linked.status_code == 200
    assert "frame-ancestors 'none'" in linked.headers["content-security-policy"]


def test_no_preflight_is_told_yes(tokenless, on_log):
    for server in (tokenless, on_log):
        for method, path in server.routes:
            asking = {"Origin": "https://elsewhere.example", "Access-Control-Request-Method": method}
            response = server.ask("OPTIONS", path, None, asking)
            assert response.is_client_error
            assert not any(name.startswith("access-control") for name in response.headers)


@pytest.mark.parametrize(
    "kind",
    [
        "",
        "text/plain",
        "text/plain; application/json",
        "multipart/form-data",
        "application/x-www-form-urlencoded",
    ],
)
def test_types_that_need_no_preflight_are_refused(tokenless, on_engine, kind):
    for server, path in ((tokenless, "/api/check"), (on_engine, "/api/events")):
        assert server.about("ACME", "POST", path, headers={"Content-Type": kind}).status_code == 415
