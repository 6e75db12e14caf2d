"""A database of format 1, whose sheets gave their expiries in `meta`."""

import json
import sqlite3
from contextlib import closing

from tests.support.calls import at, letter
from tests.support.database import Db
from tests.support.events import clock
from tests.support.shared import ROOT


def test_a_sheets_expiry_becomes_real_and_stays_so_after_an_undo(tmp_path):
    db = Db(tmp_path / "desk.db")
    with closing(sqlite3.connect(db.path)) as connection:
        connection.executescript((ROOT / "tests/fixtures/database-1/old-expiries.sql").read_text())

    def posted():
        return json.loads(db.run("totals", "--format", "json").stdout)["credit"]["MADE-UP"]["posted"]

    # The sheet has 5,000 that ended on the 10th and 300 that lasts. The 20 in a log is left alone.
    assert posted() == "320.00"
    db.feed([letter(1, customer="MADE-UP", credit_id="WRONG"), clock(at(13))], "--feed-id", "wrong")
    db.run("undo", "wrong", "--yes")
    assert posted() == "320.00"
    assert "0 differences" in db.run("audit").stdout
    assert "'OWN' has its expiry, 2019-07-10, only in meta" in db.run("calls", status=1).stdout
