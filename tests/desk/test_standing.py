"""What could be taken back, from a log. Supply costs 60 a MWh, and an import 40."""

import asyncio
import json
from itertools import product
from random import Random

import pytest

from bidcredit.analysis.withdrawable import withdrawable
from bidcredit.desk.log_desk import LogDesk
from bidcredit.desk.standing import standing_of
from bidcredit.events.credit import CreditPosted
from bidcredit.events.messages import Source
from bidcredit.ledger.totals.posted_credit import PostedCredit
from tests.support import commands
from tests.support.calls import at, letter, supply
from tests.support.events import RULES, as_lines, bid, clock, rates, settled

PENDING = bid("import", (50, 20), bid_id="I", hour=at(30, "15:00"))


def desk_on(*events):
    lines = [
        (Source("log", number), json.dumps(each).encode()) for number, each in enumerate([rates(), *events])
    ]
    return LogDesk(lines, RULES, None, lambda _: False)


def standing(*events):
    return asyncio.run(standing_of(desk_on(*events), "ACME"))


def test_only_collateral_is_taken_back_and_a_deposit_stays():
    deposit = letter(200_500, credit_id="D", component="capitalization")
    found = standing(
        letter(3000), letter(10_000, credit_id="U", kind="unsecured"), deposit, supply(10, at(14))
    )
    assert (found.withdrawable.now, found.withdrawable.by_use) == (
        3500,
        {"unallocated": 3000, "capitalization": 500},
    )
    assert "NYISO asks for $200,000.00" in standing(deposit | {"amount": 5}).warnings[0]


def test_pending_bids_need_credit_that_lasts_to_their_hour():
    found = standing(letter(1500), letter(9000, credit_id="OLD", expires="2019-07-29"), PENDING)
    assert (found.withdrawable.now, found.withdrawable.after_pending) == (10_500, 0)
    assert (found.pending, found.shortfall, found.shortfall_after_pending) == (2000, 0, 500)


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        ([supply(1, at(14))], "No credit is on record"),
        ([letter(500), PENDING | {"location": "H Q"}], "unpriced"),
        ([letter(500), supply(-1, at(14))], "rejected"),
        ([letter(500), settled(9000)], "wait for the bid"),
    ],
)
def test_nothing_is_said_to_be_free_while_the_requirement_may_be_too_low(events, reason):
    found = standing(*events)
    assert found.withdrawable is None and reason in " ".join(found.reasons)


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_most_that_any_choice_could_take_back(seed):
    random = Random(seed)
    unsecured, free, for_virtual, for_true_up, virtual, true_up, other = (
        random.randrange(7) for _ in range(7)
    )

    def covers(free, for_virtual, for_true_up):
        secured = max(true_up - for_true_up, 0)
        return secured <= free and secured + max(virtual - for_virtual, 0) + other <= free + unsecured

    held = free, for_virtual, for_true_up
    kept = [sum(each) for each in product(*(range(most + 1) for most in held)) if covers(*each)]
    credits = [
        CreditPosted.model_validate(letter(f"0.0{cents}", kind=kind, component=use))
        for cents, kind, use in zip(
            (unsecured, *held),
            ("unsecured", *["collateral"] * 3),
            (None, None, "virtual", "true_up"),
            strict=True,
        )
    ]
    totals = {"virtual_bids": virtual, "true_up": true_up, "operating_requirement": virtual + true_up + other}
    found = withdrawable(PostedCredit.of(credits), credits, totals, 0)
    assert sum(found.values()) == sum(held) - min(kept, default=sum(held))


def test_the_command_exits_with_1_only_if_there_is_something_to_do():
    def run(*events, status):
        log = as_lines([rates(), *events])
        return commands.run("calls", "--log", "-", stdin=log, status=status, is_forked=True).stdout

    assert "no call" in run(letter(600), supply(10, at(14)), status=0)
    assert "short by $60.00" in run(letter(600), supply(11, at(14)), status=1)
    assert "is due by 2019-07-16 09:00 EDT" in run(letter(600), supply(900, at(14)), status=1)


def test_the_charts_credit_falls_when_some_ends_unless_it_was_extended():
    events = [letter(100, expires="2019-07-05"), letter(7, at(3), credit_id="B", expires="2019-07-05")]
    events += [letter(7, at(4), credit_id="B", expires="2019-08-05"), clock(at(9))]
    history = asyncio.run(desk_on(*events).credit_history("ACME"))
    assert [(when.day, amount) for when, amount in history] == [(2, 100), (3, 107), (4, 107), (6, 7)]
