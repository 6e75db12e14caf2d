"""The routes behind the page's upload and forms. A wheel costs its price, which here is 60 a MWh."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from tests.support import commands
from tests.support.commands import eventually
from tests.support.events import as_lines, prices, rates
from tests.web.rig import GRANTS, credit, serving

FILE = {"Content-Type": "application/octet-stream"}
SOON = date.today() + timedelta(days=2)  # noqa: DTZ011
FRIDAY = SOON - timedelta(days=7 + (SOON.weekday() - 4) % 7)
HEADER = "Flow Date,HE,Type,Source,Sink,MW,Price\n"
PAYMENT = {"type": "payment_recorded", "payment_id": "P", "component": "ucap", "amount": "5"}
WRITES = {
    "edition": {"edition": "nyiso-2017"},
    "estimates": {"lifecycle": True, "payments": True},
    "dismiss": {"customer": "ACME", "rejection_id": "none"},
    "account": {"event": PAYMENT | {"customer": "ACME"}},
    "preview": None,
    "upload": None,
}


def sheet(*rows):
    """A row is an hour and its MW."""
    return HEADER + "".join(f"{SOON},{he},Wheel,IESO,PJM,{mw},60\n" for he, mw in rows)


def send(server, route, content, who="all", status=200, **params):
    params = {"name": "bids.csv"} | params
    response = server.ask("POST", f"/api/page/{route}", who, FILE, params=params, content=content)
    assert response.status_code == status, response.text
    return response.json()


def enter(server, event, who="all", status=200, **more):
    response = server.ask("POST", "/api/page/account", who, json={"event": event, **more})
    assert response.status_code == status, response.text
    return response.json()


def give_credit(server, customer, amount):
    event = credit(str(amount), customer)
    del event["at"]
    enter(server, event)
    eventually(lambda: server.ask("GET", "/api/totals", params={"customer": customer}).is_success)


def requirement(server, customer):
    return server.get("totals", customer=customer)["totals"]["operating_requirement"]


def write(server, route, who, headers=None):
    if WRITES[route]:
        return server.ask("POST", f"/api/page/{route}", who, headers, json=WRITES[route])
    options = {"params": {"name": "a.csv", "customer": "ACME"}, "content": sheet((1, 1))}
    return server.ask("POST", f"/api/page/{route}", who, FILE | (headers or {}), **options)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("page-routes") / "desk.db"
    commands.run("feed", "-", "--db", path, stdin=as_lines([rates(), credit(1000)]))
    return path


@pytest.fixture(scope="module")
def on_db(db):
    with serving(db.parent, "--db", db, grants=GRANTS | {"two": (["read", "write"], ["A", "B"])}) as server:
        yield server


@pytest.fixture(params=["on_db", "on_engine"])
def kept(request):
    return request.getfixturevalue(request.param)


def test_a_preview_changes_nothing_and_storing_does_what_it_said(kept):
    give_credit(kept, "UP", 2000)
    assert send(kept, "preview", sheet((15, 10), (16, 20)))["needs_customer"]
    shown = send(kept, "preview", sheet((15, 10), (16, 20)), customer="UP")
    [table], check = shown["tables"], shown["check"]["customers"]["UP"]
    assert (table["name"], table["rows_out"], table["mwh_out"]) == ("bids.csv", 2, "30")
    assert (check["cost"], check["fits"], requirement(kept, "UP")) == ("1800.00", True, "0.00")

    assert send(kept, "upload", sheet((15, 10), (16, 20)), customer="UP")["events"] == 2
    eventually(lambda: requirement(kept, "UP") == "1800.00")
    edited = send(kept, "preview", sheet((15, 14), (16, 20)), customer="UP")
    [amended], check = edited["amended"], edited["check"]["customers"]["UP"]
    assert (amended["bid_id"][:11], float(amended["new_mwh"])) == ("bids:wheel:", 14)
    assert (check["cost"], check["shortfall"], check["fits"]) == ("240.00", "40.00", False)
    since = kept.get("page/since", customer="UP")
    assert [(each["what"], each["amount"], each["positions"]) for each in since["reasons"]] == [
        ("New bids", "1800.00", 2)
    ]


def test_an_upload_and_a_feed_of_the_same_sheet_are_one(on_db, db, tmp_path):
    (tmp_path / "same.csv").write_text(sheet((15, 10), (16, 20)))
    commands.run("feed", tmp_path / "same.csv", "--customer", "SAME", "--db", db)
    options = {"name": "same.csv", "customer": "SAME"}
    shown = send(on_db, "preview", sheet((15, 10)), **options)
    assert [each["stays_because"] for each in shown["gone"]] == [None]
    assert shown["check"]["customers"]["SAME"]["cost"] == "0.00"
    shown = send(on_db, "preview", sheet((15, 10)), withdraw_missing=True, **options)
    assert (shown["check"]["customers"]["SAME"]["cost"], requirement(on_db, "SAME")) == (
        "-1200.00",
        "1800.00",
    )
    send(on_db, "upload", sheet((15, 10)), withdraw_missing=True, **options)
    assert requirement(on_db, "SAME") == "600.00"


def test_part_of_a_file_never_fits_and_the_mended_file_does(on_db):
    give_credit(on_db, "PART", 9000)
    options = {"name": "part.csv", "customer": "PART"}
    shown = send(on_db, "preview", sheet((15, 10), (16, "ten")), **options)
    assert (shown["check"]["fits"], [each["source"]["line"] for each in shown["rejected"]]) == (None, [3])
    assert on_db.get("rejections")["count"] == 0
    assert len(send(on_db, "upload", sheet((15, 10), (16, "ten")), **options)["rejected"]) == 1
    assert send(on_db, "preview", sheet((15, 10), (16, 10)), **options)["check"]["fits"] is True

    other = send(on_db, "preview", sheet((1, 1)), name="other.csv", customer="PART")["check"]
    [missing] = other["customers"]["PART"]["rejected_in_book"]
    assert other["fits"] is None
    on_db.ask("POST", "/api/page/dismiss", json={"customer": "PART", "rejection_id": missing["id"]})
    with_rates = as_lines([credit(9000, "PART"), rates() | {"revision": 1}])
    check = send(on_db, "preview", with_rates, name="log.jsonl")["check"]
    [reason] = check["customers"]["PART"]["reasons"]
    assert (check["fits"], "left out of these figures" in reason) == (None, True)


def test_a_file_that_cannot_be_used_says_why(on_db):
    assert "no file's name" in send(on_db, "upload", sheet((1, 1)), status=400, name="../a.csv")["detail"]
    assert "4 MiB" in send(on_db, "upload", b"x" * (4 * 1024**2 + 1), status=413)["detail"]
    assert "10,000" in send(on_db, "upload", b"{}\n" * 10_001, status=413, name="a.jsonl")["detail"]
    detail = send(on_db, "preview", sheet((1, 1)), status=400, mapping="[colums]")["detail"]
    assert detail.startswith("The mapping file: ")


def test_a_payment_that_is_sent_twice_is_one_payment(kept):
    give_credit(kept, "PAYS", 1)
    payment = PAYMENT | {"customer": "PAYS", "week_ending": str(FRIDAY)}

    def amounts():
        return [each["amount"] for each in kept.get("page/account", customer="PAYS")["payments"]]

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: enter(kept, payment), range(3)))
    assert eventually(amounts) == ["5.00"]
    assert "on record already" in enter(kept, payment | {"amount": "6"}, status=409)["detail"]
    enter(kept, payment | {"amount": "6"}, replaces=True)
    eventually(lambda: amounts() == ["6.00"])
    for days in (1, 21):
        wrong = payment | {"payment_id": "Q", "week_ending": str(FRIDAY + timedelta(days=days))}
        assert enter(kept, wrong, status=400)["field"] == "week_ending"
    enter(kept, payment | {"customer": "PAYS "}, status=404)


@pytest.mark.parametrize("route", WRITES)
def test_the_pages_writes_are_guarded(route, on_db, on_log, tokenless):
    assert write(on_db, route, None).status_code == 401
    assert write(on_db, route, "reader").status_code == 403
    assert write(on_db, route, "newcomer").status_code == 403
    assert write(on_db, route, "all", {"Content-Type": "text/plain"}).status_code == 415
    assert write(tokenless, route, None, {"Origin": "http://elsewhere.example"}).status_code == 403
    assert write(on_log, route, "all").status_code == 409


def test_a_token_reaches_only_its_own_customers(on_db):
    for route in ("account", "since", "missing"):
        on_db.get(f"page/{route}", "newcomer", 403, customer="ACME")
    assert on_db.get("page/setup", "newcomer")["steps"] is None
    send(on_db, "upload", sheet((3, 77)), name="shared.csv", customer="RIVAL")
    rivals = f"Customer,{HEADER}RIVAL,{SOON},3,Wheel,IESO,PJM,1,60\n"
    send(on_db, "upload", rivals, "newcomer", 403, name="shared.csv")
    send(on_db, "upload", sheet((4, 1)), "two", 400, name="shared.csv")
    own = send(on_db, "upload", sheet((4, 1)), "newcomer", name="shared.csv", withdraw_missing=True)
    assert "RIVAL" not in json.dumps(own)
    assert (requirement(on_db, "NEW"), requirement(on_db, "RIVAL")) == ("60.00", "4620.00")


def test_a_sheets_results_take_their_prices_from_the_book(on_db):
    cleared = "Flow Date,HB,Type,Interface,MW,Price,Cleared MW\n7/16/2019,15,Export,PJM,10,90,4\n"
    options = {"name": "cleared.csv", "customer": "CLEARED"}
    [lacking] = send(on_db, "preview", cleared, **options)["rejected"]
    assert "The desk has no day-ahead price for PJM" in lacking["message"]
    on_db.post("events", [prices("dam", {"PJM": 31})], status=202)
    assert send(on_db, "upload", cleared, **options)["rejected"] == []
    assert requirement(on_db, "CLEARED") == "124.00"  # 4 x 31


def test_an_upload_that_was_undone_stays_so_unless_it_is_counted_afresh(on_db):
    give_credit(on_db, "UNDOES", 9000)
    content, options = sheet((15, 10)), {"name": "wrong.csv", "customer": "UNDOES"}
    send(on_db, "upload", content, **options)
    [feed] = [each for each in on_db.get("feeds")["feeds"] if "wrong.csv" in json.dumps(each)]
    on_db.ask("POST", "/api/undo", headers={"Content-Type": "application/json"}, params={"id": feed["id"]})
    shown = send(on_db, "preview", content, **options)
    assert (shown["check"]["fits"], "NOTHING" in shown["warnings"][0]) == (None, True)
    send(on_db, "upload", content, feed_id="afresh", **options)
    assert [each["amount"] for each in on_db.get("page/since", customer="UNDOES")["reasons"]] == ["600.00"]
