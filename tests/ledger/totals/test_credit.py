import json
from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

import bidcredit
from bidcredit.ledger.totals.headroom import headroom, utilisation
from bidcredit.ledger.totals.posted_credit import PostedCredit
from tests.support.commands import refusal, run
from tests.support.desk import credit, market, own
from tests.support.events import LATER, acme, as_lines, bid, withdrawn

WHEEL = bid("wheel", (100, 6))
UCAP = own("ucap_charged", charge_id="U", amount=200)
TRUE_UP = [  # 30% of 1,000.
    own("invoice_issued", version=version, month=month, amount=amount)
    for version, month, amount in (
        ("initial", "2019-01", 1000),
        ("four_month", "2019-01", 1300),
        ("initial", "2019-05", 1000),
    )
]
BIDDING = own("bidding_authorization_set", purpose="icap", auction_id="A", amount=100, last_day="2019-12-31")


@pytest.mark.parametrize(
    ("events", "headroom", "percent"),
    [
        ([WHEEL, credit(600), credit(400, "unsecured")], "400.00", "60.00"),
        ([WHEEL, BIDDING, credit(1000)], "300.00", "70.00"),
        ([WHEEL, credit(900)], "300.00", "66.66"),
        ([WHEEL, credit(500)], "-100.00", "120.00"),
        ([WHEEL, credit(900), credit(0, revision=1)], "-600.00", "None"),
        ([WHEEL, UCAP, credit(500), credit(5000, component="ucap")], "-100.00", "120.00"),
        ([WHEEL, UCAP, credit(900), credit(100, component="ucap")], "200.00", "80.00"),
        ([*TRUE_UP, credit(200), credit(9000, "unsecured")], "-100.00", "150.00"),
        ([*TRUE_UP, WHEEL, credit(300, component="true_up"), credit(1000, "unsecured")], "400.00", "100.00"),
    ],
)
def test_headroom_and_utilisation(events, headroom, percent):
    status = acme(*events, market("true_up_caps_set", four_month=1, final=1)).credit
    assert (str(status.headroom), str(status.utilisation_percent)) == (headroom, percent)


def test_no_credit_event_is_not_zero_credit_and_true_ups_take_no_unsecured():
    assert acme(WHEEL).credit is None
    assert acme(UCAP, credit(500, component="ucap")).credit.reserved == {"ucap": 300}
    [rejected] = bidcredit.replay([credit(1, "unsecured", component="true_up")]).rejected
    assert "secured credit" in rejected.message


@pytest.mark.parametrize("seed", range(5))
def test_utilisation_is_the_worst_of_all_sets_of_uses_and_passes_one_with_a_shortfall(seed):
    random, uses = Random(seed), ("ucap", "tcc", "wtsc", "true_up")
    for _ in range(200):
        needs, allocated = ({use: random.randrange(9) for use in uses} for _ in range(2))
        unsecured, collateral = random.randrange(9), random.randrange(1, 9)
        worst = max(
            Fraction(
                sum(map(needs.get, some)),
                sum(map(allocated.get, some)) + collateral + unsecured * (some != ("true_up",)),
            )
            for size in range(1, 5)
            for some in combinations(uses, size)
        )
        posted = PostedCredit(unsecured, collateral, allocated)
        needs["operating_requirement"] = sum(needs.values())
        assert Fraction(*utilisation(posted, needs)) == worst
        assert (headroom(posted, needs) < 0) == (worst > 1)


def test_headroom_stands_beside_the_totals():
    log = as_lines([WHEEL, credit(1000)])
    assert run("replay", "-", stdin=log).stdout.split()[-4:] == [
        "Headroom",
        "400.00",
        "Utilisation",
        "60.00%",
    ]
    assert (
        json.loads(run("replay", "-", "--format", "json", stdin=log).stdout)["credit"]["ACME"]["headroom"]
        == "400.00"
    )
    assert "such as 80,100" in refusal("worker", "--alert-levels", "0.8")


def test_each_crossing_is_one_alert_across_restarts_and_new_levels(live):
    def alerts():
        messages = [json.loads(record.value) for record in live.records("credit-alerts")]
        assert [each["sequence"] for each in messages] == list(range(1, len(messages) + 1))
        return [f"{each['direction']} {each['level_percent']}" for each in messages]

    worker = live.start_worker()
    for event in (bid("wheel", (1, "799.99")), credit(1000), bid("wheel", (1, "0.01"), bid_id="B2")):
        assert alerts() == []
        live.feed([event])
    live.feed([bid("wheel", (1, 100), bid_id="B3")])
    assert (alerts(), live.hash("ACME")["headroom"]) == (["up 80"], "100.00")
    worker.terminate()
    worker.wait()

    live.start_worker("--alert-levels", "50,80,100")
    live.feed([credit(900, at=LATER)])
    live.feed([withdrawn()])
    assert alerts() == ["up 80", "up 50", "up 100", "down 100", "down 80", "down 50"]
    assert "ACME #1  reached 80%" in live.run("watch", "--alerts", "--from-start", "--limit", 1).stdout
    assert "0 differences" in live.run("audit").stdout
