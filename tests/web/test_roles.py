"""Every route and type of event against every kind of token. What is expected is written out here."""

import json
import re
from datetime import datetime

import pytest
from fastapi.routing import iter_route_contexts

from bidcredit.events.catalog import MODELS
from bidcredit.events.verdicts import Verdict, as_event
from bidcredit.web.requests import Submitter
from bidcredit.web.roles import POLICY, Role
from bidcredit.web.server import build_app
from tests.support.events import (
    BID_AT,
    as_lines,
    clock,
    default_estimates,
    estimates,
    payment,
    prices,
    settled,
    withdrawn,
)
from tests.support.shared import RELEASES, ROOT
from tests.web.in_process import EVERY_KIND, serving_here
from tests.web.rig import NDJSON, OPENING, RIVAL, WINDOW, credit, supply

# `east` is a trader for one sub-account. The last three tokens have no role: --read, --write, and both.
ROUTES = """
                            viewer trader east manager feed read write both
GET /api/status               x      x     x      x     x    x     x    x
GET /api/page/setup           x      x     x      x     x    x     x    x
GET /api/prices               x      x     x      x     x    x     .    x
GET /api/customers            x      x     x      x     .    x     .    x
GET /api/totals               x      x     x      x     .    x     .    x
GET /api/positions            x      x     x      x     .    x     .    x
POST /api/check               x      x     x      x     .    x     .    x
GET /api/limits               x      x     x      x     .    x     .    x
GET /api/explain              x      x     .      x     .    x     .    x
GET /api/explain-change       x      x     .      x     .    x     .    x
GET /api/history              x      x     .      x     .    x     .    x
GET /api/timeline             x      x     .      x     .    x     .    x
GET /api/stream               x      x     .      x     .    x     .    x
GET /api/rejections           x      x     .      x     .    x     .    x
GET /api/page/missing         x      x     .      x     .    x     .    x
GET /api/page/since           x      x     .      x     .    x     .    x
GET /api/page/account         x      .     .      x     .    x     .    x
GET /api/calls                x      .     .      x     .    x     .    x
GET /api/credit-stream        x      .     .      x     .    x     .    x
GET /api/feeds                x      .     .      x     .    x     .    x
GET /api/fed-events           x      .     .      x     .    x     .    x
GET /api/undo                 x      .     .      x     .    x     .    x
POST /api/submit              .      x     x      .     .    .     x    x
POST /api/events              .      .     .      x     x    .     x    x
PUT /api/prices/fetching      .      .     .      x     x    .     x    x
POST /api/prices/fetch        .      .     .      x     x    .     x    x
POST /api/prices/files        .      .     .      .     x    .     x    x
POST /api/page/dismiss        .      .     .      x     .    .     x    x
POST /api/page/edition        .      .     .      x     .    .     x    x
POST /api/page/estimates      .      .     .      x     .    .     x    x
POST /api/page/account        .      .     .      x     .    .     .    x
POST /api/page/preview        .      .     .      x     .    .     .    x
POST /api/page/upload         .      .     .      x     .    .     .    x
POST /api/undo                .      .     .      x     .    .     .    x
PATCH /api/limits             .      .     .      x     .    .     .    x
"""
SENDERS = {
    "manager write both": """
        bidding_authorization_set credit_posted default_estimates_set demand_reduction_projected
        dsasp_resource_set energy_basis_set estimates_set feed_undone guarantee_credited halt_set
        history_compacted icap_position_set import_exemption_set limits_set payment_recorded
        prepayment_agreement_set rejection_dismissed tcc_bid_submitted tcc_paid
    """,
    "feed write both": """
        ancillary_differentials_published clock_advanced congestion_rents_recorded dam_posted
        demand_reduction_accepted energy_charged energy_price_posted gas_price_posted ham_closed
        icap_prices_posted icap_spot_auction_scheduled invoice_issued prices_posted reference_price_posted
        reserve_activations_counted rt_completed settled support_rates_published tcc_awarded
        tcc_margin_posted tcc_prices_posted tcc_proxy_price_set tcc_sold true_up_caps_set ucap_charged
        wtsc_charged
    """,
    "write both": "bid_submitted bid_withdrawn rejection_noted",
    "": "verdict_recorded",
}

_HEADING, *_ROWS = (line.split() for line in ROUTES.strip().splitlines())
USERS = {
    f"{method} {path}": {who for who, mark in zip(_HEADING, marks, strict=True) if mark == "x"}
    for method, path, *marks in _ROWS
}
SENDERS_OF = {kind: set(who.split()) for who, kinds in SENDERS.items() for kind in kinds.split()}
PUBLIC = {"GET /openapi.json", "HEAD /openapi.json", "ANY "}
"""The last is the page's files."""


def routes_of(app):
    found = iter_route_contexts(app.routes)
    return {f"{method} {each.path}" for each in found for method in each.methods or ["ANY"]} - PUBLIC


EVERY_ROUTE = sorted(routes_of(build_app(None, None)))
MANUAL = ROOT / "docs/reference/http.md"
BOOK = [*OPENING, supply(10, sub_account="east")]
OWN = {"at": BID_AT, "customer": "ACME"}
TERM = {"first_month": "2019-08", "months": 1, "price": 1}
EXAMPLES = {
    each["type"]: each
    for each in (
        *map(json.loads, (RELEASES[0] / "events.jsonl").read_text().splitlines()),
        *(withdrawn(), clock(BID_AT), estimates(), default_estimates(), prices("dam", {"PJM": 1})),
        {"type": "prepayment_agreement_set", "in_force": True, **OWN},
        {"type": "demand_reduction_accepted", "month": "2019-06", "mwh": 1, **OWN},
        {"type": "energy_price_posted", "at": BID_AT, "month": "2019-06", "average_price": 1},
        {
            "type": "guarantee_credited",
            "section": "18.2",
            "resource_id": "G",
            "day": "2019-07-01",
            "amount": 1,
            **OWN,
        },
        {
            "type": "bidding_authorization_set",
            "purpose": "tcc",
            "auction_id": "A",
            "amount": 1,
            "last_day": "2019-08-01",
            **OWN,
        },
        {"type": "tcc_sold", "tcc_id": "T", "sale_id": "S", "mw": 1, **TERM, **OWN},
        {"type": "tcc_proxy_price_set", "at": BID_AT, "poi": "WEST", "pow": "N.Y.C.", **TERM},
        json.loads(
            as_event(Verdict(1, "ACME", "b", "d", datetime.fromisoformat(BID_AT), "x", "accepted", 1))
        ),
        {"type": "limits_set", "max_requirement": 5, **OWN},
        {"type": "halt_set", "halted": False, **OWN},
        {"type": "rejection_dismissed", "rejection_id": "r", **OWN},
        {"type": "rejection_noted", "rejection_id": "r", "where": "w", "code": "c", "message": "m", **OWN},
        {"type": "feed_undone", "at": BID_AT, "feed_id": "never-fed"},
        {"type": "history_compacted", "at": BID_AT, "before": "2001-01-01"},
    )
}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with serving_here(tmp_path_factory.mktemp("roles"), BOOK) as served:
        yield served


@pytest.fixture
def served(tmp_path):
    with serving_here(tmp_path, BOOK) as served:
        yield served


def standing(served):
    return served.get("both", "customers"), served.get("both", "feeds"), served.get("both", "rejections")


def test_every_route_and_type_of_event_is_listed():
    assert list(EVERY_KIND) == _HEADING
    assert set(EVERY_ROUTE) == set(USERS)
    assert set(MODELS) == set(SENDERS_OF)
    assert set(POLICY) == {*USERS, *MODELS}


@pytest.mark.parametrize("route", EVERY_ROUTE)
def test_a_route_admits_only_its_roles(shared, route):
    """Each read is a good request. A write that is let in has nothing new, or fails for its body."""
    feed = shared.get("both", "feeds")["feeds"][0]["id"]
    query = {"customer": "ACME", "find": "B1", "id": feed, "name": "a.csv", "on": "false", **WINDOW}
    body = {"POST /api/check": as_lines([supply(1, bid_id="NEW")])}.get(route)
    answers = {who: shared.ask(who, route, NDJSON, params=query, content=body) for who in EVERY_KIND}
    statuses = {who: each.status_code for who, each in answers.items()}
    assert {who for who, status in statuses.items() if status != 403} == USERS[route]
    assert all(f"may not use {route}" in answers[who].text for who in statuses.keys() - USERS[route])
    expected = {200} if route.startswith("GET") or body else {400, 409, 415}
    assert {statuses[who] for who in USERS[route]} <= expected
    assert shared.client.request(*route.split(), params=query).status_code == 401


def test_a_type_of_event_is_stored_only_from_its_roles(served):
    before = standing(served)
    for kind in MODELS:
        for who in EVERY_KIND.keys() - SENDERS_OF[kind]:
            served.post(who, "events", [EXAMPLES[kind]], 403)
    assert standing(served) == before
    for who in USERS["POST /api/events"]:
        allowed = [EXAMPLES[kind] for kind in MODELS if who in SENDERS_OF[kind]]
        assert served.post(who, "events", allowed, 202)["sent"] == len(allowed)


def test_the_status_says_who_asks_and_what_they_may_do(shared):
    callers = {who: shared.get(who, "status")["caller"] for who in EVERY_KIND}
    for who, caller in callers.items():
        assert set(caller.pop("may")) == {
            what for what, users in (USERS | SENDERS_OF).items() if who in users
        }
    assert [each["role"] for each in callers.values()] == [
        *("viewer", "trader", "sub-account-trader", "credit-manager", "market-feed"),
        *("viewer", "write-only", "unrestricted"),
    ]
    scope = {"customers": ["ACME"], "sub_accounts": ["east"], "expires": None}
    assert callers["east"] == {"name": "east", "role": "sub-account-trader", **scope}


def test_a_new_route_is_denied_until_it_is_listed_and_a_submitter_is_known(tmp_path, monkeypatch):
    async def forgotten():
        return "no grant was asked for"

    async def gate(grant: Submitter):
        return [grant.name, grant.sub_accounts]

    def prepare(app):
        app.get("/api/forgotten")(forgotten)
        app.get("/api/gate")(gate)

    monkeypatch.setitem(POLICY, "GET /api/gate", frozenset(Role))
    with serving_here(tmp_path, OPENING, prepare) as served:
        assert "GET /api/forgotten" in routes_of(served.app)
        assert {served.ask(who, "GET /api/forgotten").status_code for who in EVERY_KIND} == {403}
        answers = {who: served.ask(who, "GET /api/gate") for who in EVERY_KIND}
    assert [each.json() for each in answers.values() if each.status_code != 403] == [
        ["trader", None],
        ["east", ["east"]],
        ["write", None],
        ["both", None],
    ]


def test_a_new_type_of_event_is_denied_until_it_is_listed(shared, monkeypatch):
    monkeypatch.delitem(POLICY, "credit_posted")
    for who in EVERY_KIND:
        shared.post(who, "events", [credit(9)], 403)


def test_a_forbidden_event_cannot_hide_in_a_batch(served):
    before, raw = standing(served), json.dumps(credit(9999))
    for hidden in (raw, raw.replace("credit_posted", "credit\\u005fposted"), raw.replace("2019", "2099")):
        detail = served.post("feed", "events", [settled(0), hidden.encode()], 403)["detail"]
        assert detail.startswith(
            "request line 2: This token's role, market-feed, may not send credit_posted."
        )
    assert standing(served) == before
    for twice in ('{"type": "settled", ' + raw[1:], raw[:-1] + ', "type": "settled"}'):
        assert served.post("feed", "events", [twice.encode()], 422)["sent"] == 0
    assert served.get("both", "totals", customer="ACME")["credit"]["posted"] == "1000.00"


def test_a_role_is_still_kept_to_its_customers(served):
    served.add("own feed", Role.MARKET_FEED, ["ACME"])
    served.add("own manager", Role.CREDIT_MANAGER, ["ACME"])
    before = standing(served)
    undo = {"type": "feed_undone", "at": BID_AT, "feed_id": before[1]["feeds"][0]["id"]}
    for event in (settled(0, customer=RIVAL), clock(BID_AT), prices("dam", {"PJM": 1})):
        served.post("own feed", "events", [event], 403)
    for event in (credit(9, RIVAL), default_estimates(), undo):
        served.post("own manager", "events", [event], 403)
    for route in ("POST /api/undo", "PUT /api/prices/fetching"):
        query = {"id": undo["feed_id"], "on": "false"}
        assert served.ask("own manager", route, params=query, json={}).status_code == 403
    assert standing(served) == before


def test_an_upload_is_no_way_round(served):
    before = standing(served)
    sheet = (
        "customer,bid_id,hour,kind,location,mwh,price\nACME,B1,2019-07-16 15:00,virtual_supply,N.Y.C.,1,20\n"
    )
    assert "may not send bid_submitted" in served.upload("manager", "bids.csv", sheet, 403)["detail"]
    log = as_lines([payment(1), settled(0)])
    assert "line 2: This token's role" in served.upload("manager", "log.jsonl", log, 403)["detail"]
    # A sheet with none of the bids that an earlier one had would withdraw them all.
    harmless = as_lines([payment(1)])
    detail = served.upload("manager", "bids.csv", harmless, 403, withdraw_missing=True)["detail"]
    assert "may not send bid_withdrawn" in detail
    assert standing(served) == before


def test_no_write_can_keep_itself_off_the_list_of_feeds(shared):
    before = standing(shared)
    shared.post("manager", "events", [credit(9)], 400, feed_id="fetched-1")
    shared.upload("manager", "a.jsonl", as_lines([credit(9)]), 400, feed_id="fetched-1")
    shared.upload("manager", "undo", as_lines([credit(9)]), 400)
    assert standing(shared) == before


def test_the_manual_gives_each_type_of_event_to_its_role():
    rows = re.findall(r"^\| (Credit manager|Market feed|None)\b.*?\|(.*)", MANUAL.read_text(), re.MULTILINE)
    tokens = {"Credit manager": {"manager"}, "Market feed": {"feed"}, "None": set()}
    written = {kind: tokens[role] for role, kinds in rows for kind in re.findall(r"\w+", kinds)}
    assert written == {kind: who - {"write", "both"} for kind, who in SENDERS_OF.items()}
