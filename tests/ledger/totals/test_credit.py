import json
from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

import bidcredit
from bidcredit.ledger.totals.headroom import headroom, utilisation
from bidcredit.ledger.totals.posted_credit import PostedCredit, TccCollateral
from tests.support.commands import refusal, run
from tests.support.desk import award, credit, market, own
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

TCC = award("2019-05", 12, "0.01", 100_000)  # Its price of 1,000 is held, since it is unpaid.
TCC_BID = own("tcc_bid_submitted", bid_id="B", side="bid", mw=1, price=0, first_month="2019-08", months=1)
ETA = BIDDING | {"purpose": "eta_conversion"}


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
        ([TCC, credit(9000, "unsecured")], "-1000.00", "None"),
        ([TCC, WHEEL, credit(1250), credit(9000, "unsecured")], "8650.00", "80.00"),
        ([TCC, *TRUE_UP, credit(1000), credit(9000, "unsecured")], "-300.00", "130.00"),
        ([TCC, credit(800), credit(9000, "unsecured", component="tcc")], "-200.00", "125.00"),
        ([TCC, credit(1000, component="tcc"), credit(50, "unsecured")], "50.00", "100.00"),
        ([TCC_BID, credit(500), credit(9000, "unsecured")], "-100.00", "120.00"),
        ([ETA, credit(9000, "unsecured")], "-100.00", "None"),
        ([BIDDING, credit(1000, "unsecured")], "900.00", "10.00"),
        ([TCC_BID, BIDDING, credit(600), credit(1000, "unsecured")], "900.00", "100.00"),
        (
            [TCC_BID, BIDDING, credit(500), credit(9000, "unsecured", component="bidding")],
            "-100.00",
            "120.00",
        ),
        ([TCC_BID, TCC_BID | {"mw": 0, "revision": 1}, WHEEL, credit(1000, "unsecured")], "400.00", "60.00"),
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


@pytest.mark.parametrize("seed", range(5))
def test_with_tccs_both_figures_equal_those_from_every_set_of_needs(seed):
    random, needs = Random(seed), ("ucap", "tcc", "true_up", "tcc bids", "icap bids")
    reaches = {
        "collateral": set(needs),
        "unsecured": {"ucap", "icap bids"},
        "for ucap": {"ucap"},
        "for true_up": {"true_up"},
        "collateral for tcc": {"tcc"},
        "unsecured for tcc": set(),
        "collateral for bidding": {"tcc bids", "icap bids"},
        "unsecured for bidding": {"icap bids"},
    }
    for _ in range(400):
        need, has = ({name: max(random.randrange(-3, 9), 0) for name in names} for names in (needs, reaches))
        sets = [
            (sum(map(need.get, some)), sum(has[name] for name in has if reaches[name] & set(some)))
            for size in range(1, 6)
            for some in combinations(needs, size)
        ]
        allocated = {
            use: sum(has[name] for name in has if name.endswith(use)) for use in (*needs[:3], "bidding")
        }
        tccs = TccCollateral(need["tcc bids"], has["unsecured for tcc"], has["unsecured for bidding"])
        posted = PostedCredit(has["unsecured"], has["collateral"], allocated, tccs)
        totals = {use: need[use] for use in needs[:3] if need[use]}
        totals["operating_requirement"] = sum(totals.values())
        totals["bidding_requirement"] = need["tcc bids"] + need["icap bids"]
        assert max(-headroom(posted, totals), 0) == max(0, *(needed - reach for needed, reach in sets))
        if any(needed and not reach for needed, reach in sets):
            assert utilisation(posted, totals) is None
        else:
            assert Fraction(*utilisation(posted, totals)) == max(Fraction(a, b or 1) for a, b in sets)


def test_unsecured_credit_for_tccs_lies_unused_unless_the_rules_allow_it(tmp_path):
    log = [TCC, credit(9000, "unsecured", component="tcc")]
    assert acme(*log).credit.reserved == {"tcc": 9000}
    (tmp_path / "rules.toml").write_text('extends = "nyiso-2017"\ntcc.needs_collateral = false')
    allowed = acme(*log, tariff=tmp_path / "rules.toml").credit
    assert (allowed.headroom, allowed.reserved) == (0, {"tcc": 8000})


def test_a_tcc_bid_does_not_fit_on_unsecured_credit_and_an_icap_authorization_does():
    def checked(event):
        check = bidcredit.check([event], log=[credit(9000, "unsecured")]).customers["ACME"]
        return check.fits, check.bids[0].fits, check.shortfall, check.eventual_shortfall

    assert checked(TCC_BID) == (False, False, 600, 600)
    assert checked(BIDDING) == (True, True, 0, 0)


def test_the_store_its_changes_and_its_alerts_keep_unsecured_credit_from_tcc_bids(live):
    live.start_worker()
    live.feed([credit(9000, "unsecured"), credit(500)])
    live.feed([BIDDING, TCC_BID])
    assert (live.hash("ACME")["headroom"], live.hash("ACME")["utilisation_percent"]) == ("-100.00", "120.00")
    assert (
        json.loads(live.run("totals", "--format", "json").stdout)["credit"]["ACME"]["headroom"] == "-100.00"
    )
    for topic in ("requirement-changes", "credit-alerts"):
        assert json.loads(live.records(topic)[-1].value)["credit"]["headroom"] == "-100.00"
    assert "0 differences" in live.run("audit").stdout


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
