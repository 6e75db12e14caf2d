"""A desk, NYISO's real files on the loopback address, and a clock that the test sets for both."""

import json
import time
from datetime import datetime

import pytest

from bidcredit.tariff.calendar import NEW_YORK
from tests.support.database import Db
from tests.support.events import as_lines
from tests.support.in_process import runner
from tests.support.nyiso_site import nyiso_site
from tests.support.shared import shared


class Desk(Db):
    """Its commands run in this process."""

    def __init__(self, path, site, run, monkeypatch):
        super().__init__(path)
        self.site, self.run_alone, self._monkeypatch = site, run, monkeypatch

    def it_is(self, moment, *, at_nyiso=None):
        self.site.as_of(at_nyiso or moment)
        seconds = int(datetime.fromisoformat(moment).replace(tzinfo=NEW_YORK).timestamp())
        self._monkeypatch.setattr(time, "time_ns", lambda: seconds * 10**9)

    def run(self, *arguments, status=0):
        return self.run_alone(*arguments, "--db", self.path, status=status)

    def update(self, *flags, since="2024-07", status=0):
        self.site.requests.clear()
        flags = "--prices-url", self.site.url, "--from", since, "--format", "json", *flags
        return json.loads(self.run("prices", "update", "--estimate", *flags, status=status).out)

    def feed(self, events, status=0):
        log = self.path.with_name("events.jsonl")
        log.write_bytes(as_lines(events))
        return self.run("feed", log, status=status)

    def totals(self, status=0):
        return json.loads(self.run("totals", "--format", "json", status=status).out)["customers"]["ACME"]

    def events(self, kind):
        fed = (json.loads(raw) for (raw,) in self.sql("SELECT raw FROM events ORDER BY id"))
        return [each for each in fed if each["type"] == kind]

    def stored(self):
        return self.sql(
            "SELECT (SELECT count(DISTINCT identity) FROM feeds), count(*) FROM events WHERE feed IS NOT NULL"
        )


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("bidcredit.prices.download.RETRY_WAITS_SECONDS", (0,))
    with nyiso_site(shared("nyiso/2024")) as site:
        yield site


@pytest.fixture
def desk(site, tmp_path, capsys, monkeypatch):
    return Desk(tmp_path / "desk.db", site, runner(capsys, monkeypatch, prints_result=False), monkeypatch)
