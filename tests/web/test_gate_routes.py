"""The gate over HTTP. ACME has 1,000 of credit, and a virtual supply costs 60 a MWh and a load 35."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from bidcredit.web.gate_queue import GateQueue
from bidcredit.web.roles import Role
from tests.support.commands import eventually
from tests.support.events import BID_AT, as_lines, bid, clock, withdrawn
from tests.web.in_process import serving_here
from tests.web.rig import NDJSON, OPENING, RIVAL, credit, supply

BOOK = [*OPENING, clock(BID_AT)]
CSV = {"Content-Type": "text/csv"}
SHEET = "Flow Date,HE,Zone,Side,MW,Price\n7/16/2019,16,J,INC,10,20\n7/16/2019,17,J,INC,{},20\n"


@pytest.fixture
def served(tmp_path):
    with serving_here(tmp_path, BOOK) as served:
        yield served


def requirement(served, customer="ACME"):
    return served.get("both", "limits", customer=customer)["requirement"]


def change(served, status=200, who="manager", customer="ACME", **fields):
    response = served.ask(who, "PATCH /api/limits", params={"customer": customer}, json=fields)
    assert response.status_code == status, response.text
    return response.json()


def codes(answer):
    return [each["code"] for each in answer["customers"]["ACME"]["refusals"]]


def test_each_outcome_has_its_own_status(served):
    refused = served.post("trader", "submit", [supply(20)], 422, batch_id="a")
    verdict = refused["customers"]["ACME"]
    assert (refused["accepted"], verdict["by"], verdict["fitting_mwh"]) == (False, "trader", {"0": "16.600"})
    assert verdict["refusals"][0]["shortfall"] == "200.00"
    served.post("trader", "submit", [supply(10)], 409, batch_id="a")
    served.post("trader", "submit", [b"no bid"], 400)
    assert requirement(served) == "0.00"
    accepted = served.post("trader", "submit", [supply(10, at="2099-01-01T00:00:00Z")], 200)
    assert served.post("trader", "submit", [supply(10)], 200, batch_id=accepted["batch_id"]) == accepted
    assert (accepted["accepted"], requirement(served)) == (True, "600.00")


@pytest.mark.parametrize("query", [{"batchid": "a"}, {"batch_id": ""}, {"sub_account": ""}, {"amend": "?"}])
def test_a_bad_parameter_books_nothing(served, query):
    served.post("trader", "submit", [supply(1)], 400, **query)
    assert requirement(served) == "0.00"


def test_a_sheet_is_taken_in_order_amended_or_refused_for_an_unread_row(served):
    def send(mw, **query):
        query |= {"customer": "ACME", "sheet_name": "tue"}
        response = served.ask("trader", "POST /api/submit", CSV, content=SHEET.format(mw), params=query)
        return response.status_code, [row["accepted"] for row in response.json()["rows"]], response.json()

    status, booked, answer = send("?", in_order=True)
    assert (status, booked, codes(answer), len(answer["rejected"])) == (422, [False], ["unread_row"], 1)
    assert send(10, in_order=True)[:2] == (422, [True, False])
    assert send(5, amend=True)[:2] == (200, [True, True])
    assert requirement(served) == "900.00"


def test_nothing_is_sent_unless_the_token_covers_every_customer(served):
    served.add("own", Role.TRADER, ["ACME"])
    theirs, unread = supply(1, customer=RIVAL), supply(-1, customer=RIVAL)
    for batch in (
        [theirs],
        [supply(1), theirs],
        [unread],
        [supply(1), unread],
        [supply(1, customer="NOBODY")],
    ):
        served.post("own", "submit", batch, 403, batch_id="unused")
    served.post("trader", "submit", [supply(2), supply(2, customer=RIVAL)], 200, batch_id="unused")
    assert (requirement(served), requirement(served, RIVAL)) == ("120.00", "120.00")


def test_a_sub_account_can_only_be_narrowed(served):
    served.add("two", Role.TRADER, ["ACME"], ["east", "north"])
    served.post("east", "submit", [supply(1)], 403, sub_account="west")
    for who, row, query in [
        ("east", supply(1, sub_account="west"), {}),
        ("two", supply(1), {}),
        ("two", supply(1, sub_account="east"), {"sub_account": "north"}),
    ]:
        assert codes(served.post(who, "submit", [row], 422, **query)) == ["other_sub_account"]
    served.post("east", "submit", [supply(1)], 200)
    served.post("two", "submit", [supply(2, bid_id="B2")], 200, sub_account="north")
    parts = served.get("manager", "limits", customer="ACME")["sub_accounts"]
    assert {name: each["requirement"] for name, each in parts.items()} == {"east": "60.00", "north": "120.00"}


def test_guessing_anothers_batch_tells_no_more_than_that_its_id_is_in_use(served):
    served.add("west", Role.TRADER, ["ACME"], ["west"])
    served.add("colleague", Role.TRADER, ["ACME"], ["west"])
    batches = {"bid": [supply(7, sub_account="west")], "withdrawal": [withdrawn()]}
    for name, batch in batches.items():
        first = served.post("west", "submit", batch, 200, batch_id=name)
        assert served.post("west", "submit", batch, 200, batch_id=name) == first
        right, wrong = (
            served.post("east", "submit", each, 409, batch_id=name) for each in (batch, [supply(1)])
        )
        assert right == wrong
    assert served.post("colleague", "submit", batches["bid"], 200, batch_id="bid")["accepted"]


def test_a_refusal_does_not_say_what_another_sub_account_has_bid(served):
    served.post("trader", "submit", [supply(7.125, sub_account="west")], 200)
    own, whole = (served.post(who, "submit", [supply(99)], 422) for who in ("east", "trader"))
    assert (codes(own), "7.125" in str(own), "7.125" in str(whole)) == (["other_sub_account"], False, True)
    unpriced = {"hour": "2019-07-16T03:00:00-04:00"}
    served.post("both", "events", [bid("virtual_load", sub_account="west", **unpriced)], 202)
    batch = [supply(1, bid_id="NEW", **unpriced)]
    own, whole = (served.post(who, "submit", batch, 422) for who in ("east", "trader"))
    assert (codes(own), "VLG" in str(own), "VLG" in str(whole)) == (["unpriced"], False, True)


def test_batches_that_wait_are_bounded_stall_nothing_and_give_their_ids(served, tmp_path):
    """They outnumber the threads that the routes share."""
    queue = served.app.state.gate_queue = GateQueue(most=40)
    with closing(sqlite3.connect(tmp_path / "desk.db")) as other, ThreadPoolExecutor(40) as pool:
        other.execute("BEGIN IMMEDIATE")
        waiting = [
            pool.submit(served.ask, "trader", "POST /api/submit", NDJSON, content=as_lines([each]))
            for each in (supply(5, bid_id=f"B{n}") for n in range(40))
        ]
        eventually(lambda: queue.in_flight == 40)
        assert served.post("trader", "submit", [supply(1)], 503, batch_id="late")["batch_id"] == "late"
        assert requirement(served) == "0.00"
        other.rollback()
    assert sorted(each.result().status_code for each in waiting) == [200] * 3 + [422] * 37


def test_a_batch_with_no_verdict_is_retried_under_the_id_that_the_server_made(served, tmp_path):
    served.app.state.gate_queue = GateQueue(seconds=0.1)
    with closing(sqlite3.connect(tmp_path / "desk.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        made = served.post("trader", "submit", [supply(10)], 503)["batch_id"]
    eventually(lambda: requirement(served) == "600.00")
    served.app.state.gate_queue = GateQueue()
    assert (
        served.post("trader", "submit", [supply(10)], 200, batch_id=made)["customers"]["ACME"]["cost"]
        == "600.00"
    )


def test_limits_bind_and_a_sub_account_sees_only_its_own(served):
    both_ways = [supply(10, sub_account="east"), bid("virtual_load", (4, 90), bid_id="L", sub_account="west")]
    served.post("trader", "submit", both_ways, 200)
    change(served, sub_account="east", max_requirement="650", max_bid_mw=11)
    report = change(served, sub_account="west", halted=True, halt_reason="HUSH")
    assert (report["requirement"], report["netting"]) == ("600.00", "-140.00")
    assert codes(served.post("east", "submit", [supply(1, bid_id="B2")], 422)) == ["dollar_limit"]
    change(served, sub_account="east", max_requirement=None)
    served.post("east", "submit", [supply(1, bid_id="B2")], 200)
    own = served.get("east", "limits", customer="ACME")
    assert (list(own["sub_accounts"]), own["netting"], own["unassigned"]) == (["east"], None, None)
    assert float(own["sub_accounts"]["east"]["limits"]["max_bid_mw"]) == 11


def test_changes_that_come_together_are_all_kept(served):
    names = "max_requirement", "max_utilisation_percent", "max_bid_mw", "max_location_mw"
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: change(served, **{name: 50}), names))
    limits = served.get("viewer", "limits", customer="ACME")["limits"]
    assert [float(limits[name]) for name in names] == [50] * 4


def test_a_bad_change_changes_nothing(served):
    served.add("own", Role.CREDIT_MANAGER, ["ACME"])
    before = served.get("both", "feeds")
    amounts = ({"max_requirement": each, "halted": True} for each in ("-1", "NaN", "1e999999", "lots", []))
    for fields in ({}, {"max_mw": 5}, {"halt_reason": "why"}, {"halted": "no"}, *amounts):
        change(served, 400, **fields)
    change(served, 404, customer="NOBODY", halted=True)
    change(served, 403, "own", RIVAL, halted=True)
    assert served.get("both", "feeds") == before


def test_a_replayed_log_has_limits_to_show_and_no_gate(on_log):
    assert on_log.get("limits", "acme", customer="ACME")["requirement"] == "800.00"
    assert "no gate" in on_log.post("submit", [supply(1)], status=400)["detail"]


def test_on_the_live_engine(on_engine):
    """The answers are held against the OpenAPI document."""
    own = {"customer": "GATED"}
    on_engine.post("events", [credit(1000, "GATED") | {"at": BID_AT}], status=202)
    refused = on_engine.post("submit", [supply(20, **own)], status=422)["customers"]["GATED"]
    assert (refused["by"], refused["refusals"][0]["shortfall"]) == ("all", "200.00")
    assert on_engine.post("submit", [supply(10, **own)])["accepted"]
    halted = on_engine.ask("PATCH", "/api/limits", params=own, json={"halted": True}).json()
    assert (halted["requirement"], halted["limits"]["halted"]) == ("600.00", True)
    more = on_engine.post("submit", [supply(1, bid_id="B2", **own)], status=422)
    assert more["customers"]["GATED"]["refusals"][0]["code"] == "halted"
    assert on_engine.post("submit", [withdrawn(**own)])["accepted"]
    narrow = on_engine.post("submit", [supply(1, **own)], "gated", 422)["customers"]["GATED"]
    assert ("request_offset" in refused, "request_offset" in narrow) == (True, False)
