"""Prices are kept in the file, and recalled when a bid needs them."""

from pathlib import Path
from random import Random

import pytest

import bidcredit
from tests.support.events import as_lines, clock, default_estimates, replayed
from tests.support.random_logs import estimated_log
from tests.support.shared import expected, shared


@pytest.mark.parametrize("seed", range(12))
def test_small_feeds_agree_with_replay_and_so_do_a_check_and_an_export(run, db, seed):
    log = estimated_log(Random(seed))
    for start in range(0, len(log), 7):
        Path("log.jsonl").write_bytes(as_lines(log[start : start + 7]))
        run("feed", "log.jsonl", "--db", db.path, "--clock", "events")
    run("export", "all.jsonl", "--db", db.path)
    assert db.totals() == replayed(log) == replayed("all.jsonl")
    assert "0 differences" in run("audit", "--db", db.path).out
    batch = [each | {"bid_id": "NEW"} for each in log if each["type"] == "bid_submitted"][:1]
    for customer, check in bidcredit.check(batch, db=db.path).customers.items():
        assert check.after == bidcredit.replay(log, batch).customers[customer].totals


def test_real_prices_take_a_sheet_to_a_separate_implementations_totals(db):
    sheet, folder = shared("cases/august-2024.csv"), shared("nyiso/2024")
    for _ in range(2):
        db.run("feed", sheet, "--prices", folder, "--estimate", "--clock", "events")
    assert db.totals() == replayed(sheet, prices=folder, estimate=True)
    as_of, customers = list(expected("august-2024").items())[-1]
    db.feed([clock(as_of)])
    totals = db.totals()
    for name, right in customers.items():
        assert totals[name]["operating_requirement"] == right["operating_requirement"]
    # The end is all zeros, so the settlements are also compared with none of them taken as paid.
    db.feed([unpaid := default_estimates(payments=False)])
    assert db.totals() == replayed([unpaid, clock(as_of)], sheet, prices=folder, estimate=True)
    assert db.requirement("MADE-UP-X") != "0.00"
    assert "0 differences" in db.run("audit").stdout
