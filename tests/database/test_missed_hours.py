"""A database on the wall clock that is not used for days. An import costs 40 a MWh."""

from contextlib import closing
from datetime import datetime

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.events.messages import Source
from bidcredit.tariff.calendar import instant
from tests.support.calls import at, letter
from tests.support.events import as_lines, bid, rates


class SetByHand(Database):
    time = at(5)

    def now(self):
        return instant(datetime.fromisoformat(self.time))


def test_a_call_dates_from_when_the_three_day_rule_counted_the_bid(tmp_path):
    with closing(SetByHand(tmp_path / "desk.db", lambda _: None, creates=True)) as database:
        events = as_lines([rates(), letter(1000), bid("import", (500, 20), at=at(5))]).splitlines()
        assert Feed(database, ["made up"], "one").add([(Source("made up", 1), each) for each in events]) == []
        database.time = at(15)
        with database.reading() as connection:
            call = books.snapshots(connection)["ACME"].credit_state.call.reported(0)
    # The market for the 16th closes at 05:00 on the 15th, and its bids count from three days before that.
    assert (call.opened_at.isoformat(), call.due_at.isoformat(), call.overdue) == (
        at(12, "05:00"),
        at(14, "05:00"),
        True,
    )
