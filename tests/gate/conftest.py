import asyncio
import json
from contextlib import closing
from itertools import count

import pytest

import bidcredit
from bidcredit.database import audit, books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import Wanted
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.events.messages import Source
from bidcredit.settings import Clock
from bidcredit.tariff.units import hundredths


class Desk:
    """A real database, used from this process. Each call opens it afresh, as a command does."""

    def __init__(self, path, clock=Clock.EVENTS):
        self.path, self._ids = path, count()
        Database(path, lambda _: None, Wanted(clock=clock), creates=True).close()

    def open(self):
        return closing(Database(self.path, lambda _: None))

    def feed(self, *events):
        with self.open() as database:
            lines = [(Source("log", n), json.dumps(each).encode()) for n, each in enumerate(events, 1)]
            return Feed(database, ["log"]).add(lines)

    def submit(self, *bids, **options):
        return bidcredit.submit(bids, db=self.path, **{"batch_id": f"batch-{next(self._ids)}", **options})

    def verdict(self, *bids, **options):
        [verdict] = self.submit(*bids, **options).customers.values()
        return verdict

    def requirement(self):
        with self.open() as database, database.reading() as connection:
            return hundredths(books.snapshots(connection)["ACME"].cents.get("operating_requirement", 0))

    def sub_accounts(self):
        with self.open() as database:
            return asyncio.run(DatabaseDesk(database).sub_accounts("ACME"))

    def differences(self):
        with self.open() as database:
            return audit.audit(database, lambda _: None)[1]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "desk.db")
    yield desk
    assert desk.differences() == []
