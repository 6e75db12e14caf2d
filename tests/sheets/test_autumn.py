"""A sheet with no market prices in it, against the log that it was made from."""

import csv
import json
from collections import defaultdict

import pytest

import bidcredit
from bidcredit.cli.source import source_of
from tests.support.shared import shared

DAYS = ("2019-11-02", "2019-11-03", "2019-11-04")
RESULTS = {
    "dam_posted": ("scheduled_mwh", "scheduled_mwh", "posted_at"),
    "rt_completed": ("actual_mwh", "actual_mwh", "completed_at"),
    "settled": ("amount", "settled_amount", "settled_at"),
}


def rows_of(events):
    """One position's. The reference files have no RTC prices, so the log's own are kept."""
    first, rows = events[0], []
    hour = 25 if first["hour"] == "2019-11-03T01:00:00-05:00" else int(first["hour"][11:13])
    key = {"customer": first["customer"], "bid_id": first["bid_id"], "date": first["hour"][:10], "HB": hour}
    bids = [each for each in events if each["type"] == "bid_submitted"]
    for revision, bid in enumerate(bids):
        about = key | {name: bid.get(name) for name in ("market", "kind", "location", "poi", "pow", "cts")}
        about |= {f"interval_mw_{n}": mw for n, mw in enumerate(bid.get("interval_mw", ()), start=1)}
        rows += [about | block | {"submitted_at": bid["at"], "revision": revision} for block in bid["blocks"]]
    for event in events:
        market = event.get("market", "dam" if event["type"] == "dam_posted" else rows[0]["market"])
        row = next(each for each in rows if each["market"] == market)
        if event["type"] in RESULTS:
            field, column, time = RESULTS[event["type"]]
            row |= {column: event[field], time: event["at"]}
        elif event["type"] == "bid_withdrawn":
            row["withdrawn_at"] = event["at"]
        elif event["type"] == "ham_closed":
            row |= {f"rtc_price_{n}": price for n, price in enumerate(event["rtc_prices"], start=1)}
    return rows


@pytest.fixture(scope="module")
def log_and_sheet(tmp_path_factory):
    events = list(map(json.loads, shared("cases/autumn-2019.jsonl").read_text().splitlines()))
    log = [each for each in events if each.get("hour", "")[:10] in DAYS]
    # A sheet holds only the last version of a settlement.
    last = {(each["customer"], each["bid_id"], each["hour"]): each for each in log if "amount" in each}
    log = [each for each in log if "amount" not in each] + list(last.values())
    positions = defaultdict(list)
    for event in log:
        positions[event["customer"], event["bid_id"], event["hour"]].append(event)
    rows = [row for each in positions.values() for row in rows_of(each)]
    assert any(row["HB"] == 25 for row in rows)
    path = tmp_path_factory.mktemp("autumn") / "bids.csv"
    with path.open("w") as file:
        writer = csv.DictWriter(file, sorted({column for row in rows for column in row}))
        writer.writeheader()
        writer.writerows(rows)
    log += [each for each in events if each["type"] == "support_rates_published"]
    return log, [raw for _, raw in source_of([path], prices=[shared("nyiso/2019")]).lines()]


@pytest.mark.parametrize(
    "as_of",
    [
        "11-01T05:00-04",
        "11-02T12:00-04",
        "11-03T01:30-04",
        "11-03T01:30-05",
        "11-05T00:10-05",
        "11-30T00:00-05",
    ],
)
def test_the_totals_are_the_logs_across_the_25_hour_day(log_and_sheet, as_of):
    from_log, from_sheet = (bidcredit.replay(each, as_of=f"2019-{as_of}:00") for each in log_and_sheet)
    assert from_sheet.rejected == []
    assert from_sheet.customers == from_log.customers
    assert sum(each.operating_requirement for each in from_log.customers.values()) > 0
