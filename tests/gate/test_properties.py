"""Seeded sessions at the gate, held against the separate reading of the tariff in `tests.support.naive`."""

import json
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

import pytest

from bidcredit.counting.submission import Submission, SubmitOptions
from bidcredit.database import gating, history
from bidcredit.events.messages import Source, encode
from tests.gate.conftest import Desk
from tests.support import naive
from tests.support.events import BID_AT, HOUR, RULES, bid, clock, rates, withdrawn
from tests.support.gate import NEXT_WEEK
from tests.web.rig import credit

KINDS = "import", "export", "wheel", "virtual_supply", "virtual_load"
ALL_COUNTED = clock("2019-07-21T00:00:00-04:00")


def booked(desk):
    with desk.open() as database, database.reading() as connection:
        events = [json.loads(raw) for _, raw in history.as_a_log(connection)]
    return [each for each in events if each["type"] not in ("verdict_recorded", "credit_posted")]


def needs(events):
    """Now, and with every pending bid counted."""
    return [
        Decimal(naive.totals(each).get("ACME", {}).get("operating_requirement", 0)) / 100
        for each in (events, [*events, ALL_COUNTED])
    ]


def random_row(random, number):
    kind, hour = KINDS[number % 5], (HOUR, NEXT_WEEK)[number // 5 % 2]
    market = random.choice(["dam", "ham"]) if kind in ("export", "wheel") else "dam"
    fields = {"bid_id": f"B{number}", "hour": hour, "market": market}
    if random.random() < 0.25:
        return withdrawn(**fields)
    blocks = [(random.randint(1, 12), random.randint(-10, 60)) for _ in range(random.randint(1, 2))]
    return bid(kind, *blocks, **fields, **({"sub_account": f"S{number % 3}"} if number % 4 else {}))


@pytest.mark.parametrize("seed", range(4))
def test_no_accepted_batch_makes_or_deepens_a_shortfall(desk, tmp_path, seed):
    """A second database, which keeps its whole book in memory, must give the same verdicts."""
    random, posted, sent, outcomes = Random(seed), 2500, [], set()
    twin, at = Desk(tmp_path / "twin.db"), datetime.fromisoformat(BID_AT)
    for each in (desk, twin):
        each.feed(rates(), credit(posted), clock(BID_AT))
    with twin.open() as warm:
        for step in range(40):
            if random.random() < 0.2:
                posted, at = random.randrange(0, 5000, 100), at + timedelta(minutes=random.choice([1, 60]))
                for each in (desk, twin):
                    each.feed(credit(posted) | {"at": at.isoformat()})
            before = needs(events := [*booked(desk), clock(at.isoformat())])
            if sent and random.random() < 0.15:
                rows, options, result = random.choice(sent)
                assert desk.submit(*rows, **options) == result
                assert [*booked(desk), clock(at.isoformat())] == events
                continue
            rows = [random_row(random, number) for number in random.sample(range(20), random.randint(1, 3))]
            options = {"batch_id": f"step-{step}", "in_order": random.random() < 0.3}
            sent.append((rows, options, result := desk.submit(*rows, **options)))
            verdict, after = result.customers["ACME"], needs([*booked(desk), clock(at.isoformat())])
            outcomes.add(verdict.outcome)
            assert all(new <= max(old, posted) for old, new in zip(before, after, strict=True))
            assert [verdict.headroom, verdict.eventual_headroom] == [posted - each for each in after]
            assert verdict.outcome != "refused" or after == before
            if {each.code for each in verdict.refusals} & {
                "insufficient_credit",
                "insufficient_credit_later",
            }:
                assert max(before[0] + verdict.cost, before[1] + verdict.eventual_cost) > posted
            with warm.writing():
                pass
            lines = [(Source("events", n), encode(each)) for n, each in enumerate(rows, 1)]
            submission = Submission(lines, SubmitOptions(by=verdict.by, **options), RULES, warm.now())
            assert gating.submit(warm, submission) == result
    assert {"accepted", "refused"} <= outcomes

    events = [*booked(desk), clock(at.isoformat())]
    bids = [each for each in events if each["type"] == "bid_submitted"]
    for name, own in desk.sub_accounts().sub_accounts.items():
        others = {each["bid_id"] for each in bids if each.get("sub_account") != name}
        alone = [each for each in events if each.get("bid_id") not in others]
        assert [own.requirement, own.eventual_requirement] == needs(alone)

    desk.feed(credit(0) | {"at": at.isoformat(), "revision": 1})
    everything = {(each["bid_id"], each["hour"], each["market"]) for each in bids}
    verdict = desk.verdict(*(withdrawn(bid_id=i, hour=h, market=m) for i, h, m in sorted(everything)))
    assert (verdict.outcome, verdict.headroom, verdict.eventual_headroom) == ("accepted", 0, 0)
    assert (needs(booked(desk)), desk.requirement()) == ([0, 0], "0.00")
