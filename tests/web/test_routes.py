import csv
import io
from datetime import datetime

import openpyxl

from bidcredit.stream.records import partition_of
from tests.support.commands import eventually
from tests.support.events import BID_AT, HOUR, LATER
from tests.support.live import PARTITIONS
from tests.web.rig import ODD, ODD_BID, RIVAL, WINDOW, supply


def test_status_says_what_the_token_may_do(on_log, on_engine):
    def abilities(server, who):
        status = server.get("status", who)
        return status["live"], status["can_read"], status["can_write"]

    assert abilities(on_log, "all") == (False, True, False)
    assert abilities(on_engine, "reader") == (True, True, False)
    assert abilities(on_engine, "writer") == (True, False, True)


def test_customers_come_highest_utilisation_first(server):
    # Other tests add customers of their own to the engine.
    page = server.get("customers")
    known = [each for each in page["customers"] if each["customer"] in (RIVAL, "ACME")]
    used = [(each["customer"], float(each["credit"]["utilisation_percent"])) for each in known]
    assert server.get("customers", limit=2)["customers"] == page["customers"][:2]
    assert used == [(RIVAL, 92.4), ("ACME", 80)]
    assert server.get("customers", limit=1, offset=1)["customers"] == page["customers"][1:2]
    assert server.get("customers", offset=10**30) == {"count": page["count"], "customers": []}


def test_totals_and_credit(server):
    acme = server.get("totals", customer="ACME")
    assert {name: amount for name, amount in acme["totals"].items() if amount != "0.00"} == {
        "import": "200.00",
        "virtual_bids": "600.00",
        "operating_requirement": "800.00",
    }
    assert (acme["sequence"], acme["credit"]["headroom"]) == (2, "200.00")


def test_positions_are_paged_and_filtered(server):
    pages = [server.get("positions", customer="ACME", limit=1, offset=offset) for offset in range(3)]
    found = [[(each["bid_id"], each["amount"]) for each in page["positions"]] for page in pages]
    assert found == [[("B1", "600.00")], [("B2", "200.00")], []]
    assert [page["count"] for page in pages] == [2, 2, 2]
    completed = server.get("positions", customer="ACME", phase="completed")
    assert completed == {"count": 0, "phases": {"dam_bid": 2}, "positions": []}


def test_history_is_paged_newest_first(server):
    first = server.get("history", customer="ACME", limit=1)
    rest = server.get("history", customer="ACME", limit=2, before=first["next"])
    requirements = [each["operating_requirement"] for each in first["changes"] + rest["changes"]]
    assert requirements == ["800.00", "600.00"]
    assert (first["next"], rest["next"]) == ("1:2", None)


def test_numbers_in_meta_stay_numbers(server):
    with server.stream("ACME", after="0:0") as frames:
        streamed = next(frames)["data"]
    assert streamed["cause"]["meta"] == {"lot": 1.5}
    assert server.get("history", customer="ACME")["changes"][1] == streamed
    assert server.get("explain", customer="ACME", bid_id="B1", hour=HOUR)["history"] == [streamed]


def test_the_timeline_follows_the_changes(server):
    points = server.get("timeline", customer="ACME")["points"]
    assert [each["totals"].get("operating_requirement") for each in points] == ["600.00", "800.00"]
    assert {each["credit_posted"] for each in points} == {"1000.00"}
    assert datetime.fromisoformat(points[0]["at"]) == datetime.fromisoformat(BID_AT)


def test_explain_gives_the_terms(server):
    terms = server.get("explain", customer="ACME")["terms"]
    amounts = {each["total"]: each["amount"] for each in terms if each["amount"] != "0.00"}
    assert amounts == {"import": "200.00", "virtual_bids": "600.00"}


def test_explain_change_gives_the_steps(server):
    report = server.get("explain-change", customer="ACME", **WINDOW)
    assert report["change"]["operating_requirement"] == "200.00"
    assert [(each["cause"]["bid_id"], each["amount"]) for each in report["steps"]] == [("B2", "200.00")]


def test_check_prices_a_batch_and_changes_nothing(server):
    """3 x 60 = 180 fits in the headroom of 200, and 60 more does not. A bad line casts doubt."""
    batch = [supply(3, bid_id="B3", at=LATER), supply(1, bid_id="B4", at=LATER), supply(-1)]
    result = server.post("check", batch, "reader")
    acme = result["customers"]["ACME"]
    assert [(each["cost"], each["fits"]) for each in acme["bids"]] == [("180.00", None), ("60.00", False)]
    assert (acme["fits"], acme["shortfall"]) == (False, "40.00")
    assert [(each["source"]["line"], each["code"]) for each in result["rejected"]] == [(3, "out_of_range")]
    assert server.get("totals", customer="ACME")["totals"]["operating_requirement"] == "800.00"


def test_a_stream_resumes_after_the_last_event_id(server):
    for after, expected in {"0:0": ["1:1", "1:2"], "1:1": ["1:2"]}.items():
        with server.stream("ACME", after=after) as frames:
            assert [next(frames)["id"] for _ in expected] == expected


def test_submitted_events_reach_their_own_stream_alone_and_none_is_missed(on_engine):
    def new(number):
        return supply(number, customer="NEW", bid_id=f"N{number}")

    def seen(frame):
        return frame["id"], frame["data"]["customer"], frame["data"]["operating_requirement"]

    # It shares a partition with NEW, so its changes pass through the reader behind the stream.
    names = (f"OTHER-{number}" for number in range(100))
    neighbour = next(
        name for name in names if partition_of(name, PARTITIONS) == partition_of("NEW", PARTITIONS)
    )
    with on_engine.stream("NEW", "newcomer") as frames:
        on_engine.post("events", [supply(9, customer=neighbour)], status=202)
        eventually(lambda: on_engine.about(neighbour, "GET", "/api/totals").status_code == 200)
        assert on_engine.post("events", [new(1)], "newcomer", 202) == {"sent": 1, "rejected": []}
        assert seen(next(frames)) == ("1:1", "NEW", "60.00")

    undated = {name: value for name, value in new(3).items() if name != "at"}
    partly = on_engine.post("events", [new(2), undated], "newcomer", 422)
    assert (partly["sent"], [each["field"] for each in partly["rejected"]]) == (1, ["at"])
    with on_engine.stream("NEW", "newcomer", after="1:1") as frames:
        assert seen(next(frames)) == ("1:2", "NEW", "180.00")
    last = on_engine.get("timeline", "newcomer", customer="NEW")["points"][-1]
    assert last["totals"]["operating_requirement"] == "180.00"

    with on_engine.stream("NEW", "newcomer") as frames:
        on_engine.post("events", [new(4)], "newcomer", 202)
        assert seen(next(frames)) == ("1:3", "NEW", "420.00")


def test_a_log_takes_no_events(on_log):
    assert "replayed log" in on_log.post("events", [supply(1)], status=409)["detail"]


def test_odd_names_stay_text(server):
    assert [each["customer"] for each in server.get("customers", "odd")["customers"]] == [ODD]
    assert server.get("positions", "odd", customer=ODD)["positions"][0]["bid_id"] == ODD_BID
    explained = server.get("explain", "odd", customer=ODD, bid_id=ODD_BID)
    assert [each["operating_requirement"] for each in explained["history"]] == ["60.00"]
    with server.stream(ODD, "odd", after="0:0") as frames:
        assert next(frames)["data"]["cause"]["bid_id"] == ODD_BID
    missing = server.ask("GET", "/api/totals", params={"customer": "<script>"})
    assert (missing.status_code, missing.headers["content-type"]) == (404, "application/json")
    assert missing.headers["x-content-type-options"] == "nosniff"


def test_odd_names_are_no_formulas_in_downloads(on_log):
    table = on_log.about(ODD, "GET", "/api/explain", format="csv")
    assert table.headers["content-disposition"] == 'attachment; filename="explanation.csv"'
    cells = [cell for row in csv.reader(io.StringIO(table.content.decode("utf-8-sig"))) for cell in row]
    assert f"'{ODD_BID}" in cells
    assert not any(cell.startswith("=") for cell in cells)
    for path in ("/api/explain", "/api/explain-change"):
        book = openpyxl.load_workbook(io.BytesIO(on_log.about(ODD, "GET", path, format="xlsx").content))
        assert book.active["A1"].value.startswith(ODD)
        assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
