import asyncio
from contextlib import closing
from datetime import datetime, timedelta
from random import Random

import pytest

from bidcredit.analysis.reasons import reasons_for
from bidcredit.database import recent
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import Wanted
from bidcredit.database.sheet_edits import FedSheets
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.events.messages import Source
from bidcredit.files.logs import SheetEvent, lines_in
from bidcredit.settings import Clock
from bidcredit.tariff.calendar import instant
from tests.support.events import as_lines, bid, clock, default_estimates, posted, prices, rates

FIRST = datetime.fromisoformat("2019-07-02T15:00:00-04:00")


def weeks_of_trading(random):
    """Some hours never get prices, and some have a reported schedule."""
    yield from (rates(), default_estimates(at="2019-06-01T00:00:00-04:00"))
    for hour in (FIRST + timedelta(days=day) for day in range(28)):
        own = {"hour": hour.isoformat(), "at": (hour - timedelta(hours=36)).isoformat()}
        for kind in ("virtual_supply", "export"):
            yield bid(kind, (random.randint(1, 50), 30), bid_id=kind, **own)
        own["at"] = (hour - timedelta(hours=28)).isoformat()
        yield prices("dam", {"J": 35, "PJM": 25}, **own)
        if random.random() < 0.15:
            yield posted(1, 25, bid_id="export", **own)
        own["at"] = (hour + timedelta(days=random.choice([0, 0, 0, 15]), hours=1)).isoformat()
        if random.random() < 0.9:
            yield prices("rt", {"J": random.randint(20, 90), "PJM": 30}, **own)
    yield clock("2019-08-20T00:00:00-04:00")


@pytest.mark.parametrize("seed", range(4))
def test_leaving_out_the_weeks_that_are_over_changes_no_figure(seed, tmp_path):
    with closing(Database(tmp_path / "db", print, Wanted(clock=Clock.EVENTS), creates=True)) as database:
        assert Feed(database, []).add(list(lines_in(as_lines(weeks_of_trading(Random(seed))), "log"))) == []
        desk = DatabaseDesk(database)
        for start in (FIRST + timedelta(days=day) for day in range(9, 40, 5)):
            times = start, start + timedelta(days=3)
            whole = asyncio.run(desk.explain_change("ACME", *times))
            part, _ = asyncio.run(desk.recent_change("ACME", *times))
            assert (part.before, part.after) == (whole.before, whole.after)
            change = sum(each.amount for each in reasons_for(part))
            assert change == whole.change["operating_requirement"]
        with database.reading() as connection:
            kept = recent.arrivals_since(connection, database.rules, "ACME", instant(start), {})
        assert 0 < len(kept) < len(asyncio.run(desk.arrivals("ACME"))) * 0.7


def test_a_sheet_counts_from_when_it_was_entered_and_a_repeat_does_not(tmp_path):
    def feed(now, *sizes):
        database.now = lambda: instant(now)
        events = (bid("wheel", (mwh, 7), bid_id=f"W{n}") for n, mwh in enumerate(sizes))
        lines = [(Source("a.csv", n), SheetEvent(as_lines([each]).strip())) for n, each in enumerate(events)]
        Feed(database, ["a.csv"]).add_sheets(FedSheets(lines, {"a.csv": "a"}, instant(now)))

    yesterday = datetime.fromisoformat("2019-07-15T07:00:00-04:00")
    with closing(Database(tmp_path / "db", print, creates=True)) as database:
        feed(yesterday, 10, 20)
        feed(today := yesterday + timedelta(days=1), 10, 25, 100)
        start = yesterday + timedelta(hours=1)
        change, _ = asyncio.run(DatabaseDesk(database).recent_change("ACME", start, today))
    assert change.before["operating_requirement"] == 30 * 7
    assert [(each.what, each.amount) for each in reasons_for(change)] == [
        ("Bids that were amended", 5 * 7),
        ("New bids", 100 * 7),
    ]
