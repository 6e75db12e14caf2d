"""A token for one sub-account learns nothing of another's bids. Supply costs 60 a MWh, and load 35."""

import pytest

from tests.support.events import as_lines, bid, posted, settled, withdrawn
from tests.web.in_process import serving_here
from tests.web.rig import NDJSON, OPENING, WINDOW, credit, supply
from tests.web.test_roles import EVERY_ROUTE

WEST = {"sub_account": "west"}
BOOK = [
    *OPENING,
    credit(90_000) | {"credit_id": "C2"},
    supply(10, sub_account="east"),
    supply(77.125, bid_id="HUSH-POOLED", **WEST),
    supply(3, bid_id="HUSH-NOBODYS"),
    bid("import", bid_id="HUSH-UNPRICED", location="H Q", **WEST),
    bid("virtual_load", bid_id="HUSH-CLOSED", **WEST),
    withdrawn(bid_id="HUSH-CLOSED"),
    bid("import", bid_id="HUSH-MIXED", sub_account="east"),
    bid("import", bid_id="HUSH-MIXED", market="ham", **WEST),
    posted(5, 20, bid_id="HUSH-WAITING", at="2019-07-14T11:00:00-04:00"),
]
SECRETS = ("HUSH", "west", "77.125", "H Q", "-4321")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving_here(tmp_path_factory.mktemp("sub-accounts"), BOOK) as served:
        served.post("both", "events", [supply(-4321, bid_id="HUSH-BAD", **WEST)], 422)
        yield served


def test_no_route_tells_of_the_others_bids(served):
    query = {"customer": "ACME", "find": "HUSH", "bid_id": "HUSH-POOLED", **WINDOW}
    body = as_lines([supply(1, bid_id="NEW")])
    told = {"east": set(), "trader": set()}
    for route in EVERY_ROUTE:
        for who, secrets in told.items():
            answer = served.ask(who, route, NDJSON, params=query, content=None if "GET" in route else body)
            if answer.headers["content-type"].startswith("text/event-stream"):
                secrets.add("a stream")
            else:
                secrets.update(each for each in SECRETS if each in answer.text)
    assert told["east"] == set()
    assert told["trader"] >= {"HUSH", "77.125", "H Q", "-4321", "a stream"}


def test_its_positions_are_its_own_and_are_priced_alone(served):
    page = served.get("east", "positions", customer="ACME")
    [own] = page["positions"]
    assert (page["count"], page["phases"]) == (1, {"dam_bid": 1})
    assert (own["bid_id"], own["amount"], own["pooled_with"]) == ("B1", "600.00", 0)
    pooled = served.get("trader", "positions", customer="ACME")["positions"][0]
    assert (pooled["bid_id"], pooled["amount"], pooled["pooled_with"]) == ("B1", "5407.50", 2)  # 90.125 x 60


def test_it_may_check_its_own_bids_and_is_told_that_the_book_is_in_doubt(served):
    batch = [supply(15, sub_account="east", revision=1), supply(2, bid_id="NEW")]
    own, whole = (served.post(who, "check", batch, 200)["customers"]["ACME"] for who in ("east", "trader"))
    assert own["bids"][0]["amends"] == {"old_mwh": "10.000", "new_mwh": "15.000"}
    assert (own["cost"], own["fits"], own["rejected_in_book"]) == ("420.00", None, [])
    assert own["reasons"] == whole["reasons"] != []
    assert own["missing"]
    assert served.get("east", "totals", customer="ACME")["missing"]


@pytest.mark.parametrize("name", ["POOLED", "NOBODYS", "CLOSED", "MIXED", "WAITING"])
def test_it_may_not_try_out_a_change_to_anothers_bid(served, name):
    named = {"bid_id": f"HUSH-{name}", "revision": 9}
    for event in (supply(1, sub_account="east", **named), supply(1, **named), withdrawn(**named)):
        detail = served.post("east", "check", [supply(1, bid_id="NEW"), event], 403)["detail"]
        assert detail.startswith("request line 2: that bid ID is in use")


@pytest.mark.parametrize("event", [supply(1, bid_id="NEW", **WEST), settled(0), credit(0)])
def test_it_may_check_only_bids_of_its_sub_accounts(served, event):
    assert "sub-account" in served.post("east", "check", [event], 403)["detail"]


def test_a_sheet_is_held_to_the_same(served):
    sheet = "bid_id,hour,kind,location,mwh,price\nHUSH-POOLED,2019-07-16 15:00,virtual_supply,N.Y.C.,1,20\n"
    asked = {"content": sheet, "params": {"customer": "ACME"}}
    assert served.ask("east", "POST /api/check", {"Content-Type": "text/csv"}, **asked).status_code == 403
