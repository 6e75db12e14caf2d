from random import Random

import pytest

from bidcredit.counting import shelf
from bidcredit.counting.replay import Replay
from bidcredit.files.logs import lines_in
from tests.support.events import RULES, as_lines, bid, default_estimates, prices, rates
from tests.support.random_logs import estimated_log


def replayed(log, *, keeps_little):
    changes, rejected = [], []
    replay = Replay(RULES, None, lambda change: changes.append(change.encoded()), rejected.append)
    if keeps_little:
        replay.keep_little()
    replay.feed(lines_in(as_lines(log), "log"))
    totals = {name: (each.totals(), each.gap_summary) for name, each in replay.finish().items()}
    return replay, (totals, changes, rejected, replay.warnings)


@pytest.fixture(autouse=True)
def tidying_before_each_event(monkeypatch):
    monkeypatch.setattr(shelf, "EVENTS_BETWEEN_TIDYINGS", 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_shelf_changes_no_total_and_no_message(seed):
    random = Random(seed)
    log = estimated_log(random)
    log += random.choices(log, k=len(log) // 2)
    random.shuffle(log)
    assert replayed(log, keeps_little=True)[1] == replayed(log, keeps_little=False)[1]


def test_a_settled_bid_and_its_prices_leave_the_ledger_and_return_for_a_correction():
    log = [default_estimates(), bid("virtual_supply", (10, 20)), prices("dam", {"J": 30})]
    log += [prices("rt", {"J": 50}), rates()]
    ledger = replayed(log, keeps_little=True)[0].ledger
    assert (len(ledger.books["ACME"].bids), len(ledger.market.prices)) == (0, 0)

    totals, *_ = replayed([*log, prices("rt", {"J": 70}, revision=1)], keeps_little=True)[1]
    assert totals["ACME"][0]["virtual_settled"] == 10 * (70 - 30)
