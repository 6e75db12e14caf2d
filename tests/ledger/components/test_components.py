"""Each expected amount is worked by hand from the tariff. The clock reads 2019-07-16 unless it is moved."""

import pytest

from tests.support.desk import TODAY, cleared, days_before, market, months_from, own, paid, tick, total
from tests.support.events import acme

BASIS = own("energy_basis_set", month="2018-07", amount=3_100_000)
TEN_DAYS = [own("energy_charged", day=day, amount=120_000) for day in days_before(TODAY, 10)]
PREPAID = own("prepayment_agreement_set", in_force=True)


def gas(month, spot, futures):
    a_year_on = months_from(month, 13)[-1]
    return [
        market("gas_price_posted", kind="spot", month=month, price=spot),
        market("gas_price_posted", kind="futures", month=a_year_on, price=futures),
    ]


@pytest.mark.parametrize(
    ("events", "tariff", "amount"),
    [
        ([BASIS, *TEN_DAYS], "nyiso-2017", "1920000.00"),
        ([BASIS, *TEN_DAYS], "nyiso-2015", "1920000.00"),
        ([BASIS, *TEN_DAYS], "nyiso-2010", "6000000.00"),
        ([BASIS, *TEN_DAYS, PREPAID], "nyiso-2017", "360000.00"),
        (
            [BASIS, *TEN_DAYS, PREPAID, PREPAID | {"in_force": False, "revision": 1}],
            "nyiso-2017",
            "1920000.00",
        ),
        ([BASIS, *TEN_DAYS, own("energy_charged", day=TODAY, amount=9e6)], "nyiso-2017", "1920000.00"),
        ([BASIS, *TEN_DAYS, tick("2019-07-17")], "nyiso-2017", "1728000.00"),  # Nine days' charges are left.
        ([BASIS, *TEN_DAYS, tick("2019-07-18")], "nyiso-2017", "1600000.00"),  # The basis is now the greater.
        (
            [own("energy_basis_set", month="2019-06", estimated_peak_mw=50, average_price=40)],
            "nyiso-2017",
            "768000.00",
        ),
        ([BASIS | {"price_adjusted": False}, *gas("2018-07", "2.80", "3.50")], "nyiso-2017", "2000000.00"),
        ([BASIS | {"amount": -5}], "nyiso-2017", "0.00"),
    ],
)
def test_energy_and_ancillary_services(events, tariff, amount):
    assert total("energy_ancillary", *events, tariff=tariff) == amount


def test_a_new_customers_price_is_last_summers_after_the_price_adjustment():
    log = [own("energy_basis_set", month="2019-06", estimated_peak_mw=46)]
    for month in months_from("2018-05", 6):
        log += [
            market("energy_price_posted", month=month, average_price=30),
            *gas(month, 3, 6 if month == "2018-06" else 3),
        ]
    # AEP is (154 days x 30 + 30 days x 60) / 184. Then 46 x 720 x AEP / 30 x 16.
    assert total("energy_ancillary", *log) == "616320.00"
    assert acme(*log).missing == ()
    assert acme(*log[:-1]).missing == ("the Henry Hub futures price for 2019-10",)
    assert acme(*log[:-1]).unpriced_terms == 1


def test_missing_energy_inputs_are_named():
    assert acme(*TEN_DAYS).missing == ("the energy Basis Amount",)
    late = acme(BASIS, *TEN_DAYS, tick("2019-07-18"))
    assert (late.provisional_terms, late.missing) == (
        1,
        ("energy charges for 2 days from 2019-07-16 to 2019-07-17",),
    )


def test_ucap_is_billed_and_unbilled_charges_less_payments():
    june, july = (
        own("ucap_charged", charge_id="june", amount=700),
        own("ucap_charged", charge_id="july", amount=50),
    )
    assert total("ucap", june, july, june | {"billed": True, "revision": 1}) == "750.00"
    assert total("ucap", june, july, paid("ucap", 700)) == "50.00"
    assert total("ucap", june, paid("ucap", 701)) == "0.00"


def test_wtsc_is_the_greater_branch_by_the_clocks_capability_period():
    charges = {"2018-08": 62_000, "2018-09": 61_000, "2019-02": 84_000, "2019-06": 45_000}
    log = [own("wtsc_charged", month=month, amount=amount) for month, amount in charges.items()]
    assert total("wtsc", *log) == total("wtsc", *log, tick("2019-10-31")) == "100000.00"  # 62,000 / 31 x 50
    assert total("wtsc", *log, tick("2019-11-01")) == "150000.00"  # 84,000 / 28 x 50
    assert total("wtsc", log[-1]) == "75000.00"  # 45,000 / 30 x 50
    assert acme(*log).missing == ("WTSC charges for 2018-05, 2018-06, 2018-07, 2018-10",)


def summer(year, lbmp, on):
    return [
        market("reference_price_posted", on, month=month, average_lbmp=lbmp)
        for month in months_from(f"{year}-05", 6)
    ]


def projected(mwh, on):
    return own("demand_reduction_projected", on, monthly_mwh=mwh)


LAST_SUMMER = summer(2018, 40, "2018-11-01")


def test_dadrp_takes_last_summers_history_before_any_projection():
    months = zip(months_from("2018-05", 6), (0, 400, 1000, 1000, 600, 0), strict=True)
    history = [own("demand_reduction_accepted", month=month, mwh=mwh) for month, mwh in months]
    assert total("dadrp", *LAST_SUMMER, *history, projected(1, TODAY)) == "16000.00"  # 500 x 40 x 0.2 x 4
    next_year = [
        *LAST_SUMMER,
        *history,
        projected(1, TODAY),
        *summer(2019, 40, "2019-10-31"),
        tick("2019-11-01"),
    ]
    assert (total("dadrp", *next_year), acme(*next_year).unpriced_terms) == ("16000.00", 1)
    assert acme(projected(500, TODAY)).missing[0].startswith("the Reference Bus price for 2018-05")


@pytest.mark.parametrize(
    ("steps", "amount"),
    [
        ([500, 549], "16000.00"),
        ([500, 550], "17600.00"),
        ([500, 451], "16000.00"),
        ([500, 450], "14400.00"),
        ([500, 530, 560], "17920.00"),  # Small moves add up against the amount held.
        ([500, 600, 560], "19200.00"),
    ],
)
def test_dadrp_moves_only_by_ten_percent_or_more(steps, amount):
    log = [projected(mwh, f"2019-07-{day:02}") for day, mwh in enumerate(steps, start=1)]
    assert total("dadrp", *LAST_SUMMER, *log) == amount


def test_dadrp_turns_to_the_new_summer_in_november_and_is_held_if_its_prices_are_missing():
    log = [*LAST_SUMMER, projected(500, TODAY)]
    assert total("dadrp", *log, *summer(2019, 50, "2019-10-31"), tick("2019-10-31")) == "16000.00"
    assert total("dadrp", *log, *summer(2019, 50, "2019-10-31"), tick("2019-11-01")) == "20000.00"
    stale = acme(*log, tick("2019-11-01"))
    assert (stale.totals["dadrp"], stale.unpriced_terms) == (16000, 1)


@pytest.mark.parametrize(
    ("service", "zone", "counts", "amount"),
    [
        ("reserves", "F", [1], "900.00"),  # 5 x 30 x 2 x 3
        ("reserves", "E", [1], "300.00"),  # 5 x 10 x 2 x 3
        ("reserves", "J", [0, 0, 3, 5], "2223.00"),  # 3 + 0.97 x 2 activations
        ("regulation", "A", [9], "4320.00"),  # 5 x 12 x 24 x 3
    ],
)
def test_dsasp(service, zone, counts, amount):
    by_day = dict(zip(days_before("2018-09-01", len(counts)), counts, strict=True)) | {"2018-09-01": 99}
    log = [
        own("dsasp_resource_set", resource_id="R", service=service, zone=zone, mw=5),
        market(
            "ancillary_differentials_published",
            first_month="2018-07",
            differentials={"east": 30, "west": 10, "regulation": 12},
        ),
        market("reserve_activations_counted", counts=by_day),
    ]
    assert total("dsasp", *log) == total("dsasp", *log, tick("2019-08-31")) == amount
    assert acme(*log).missing == ()
    assert "price differential for 2018-09, 2018-10" in acme(*log, tick("2019-09-01")).missing[0]


def invoices(four_month, final=(), outstanding=2):
    """Each month's initial settlement is 1,000."""
    versions = {"initial": [1000] * (len(four_month) + outstanding), "four_month": four_month, "final": final}
    return [
        own("invoice_issued", version=version, month=month, amount=amount)
        for version, amounts in versions.items()
        for month, amount in zip(months_from("2018-01", len(amounts)), amounts, strict=True)
    ]


def caps(four_month, final):
    return market("true_up_caps_set", four_month=four_month, final=final)


def test_true_ups_apply_above_ten_percent_over_four_months():
    assert total("true_up", *invoices([5000, 1100, 1100, 1100, 1100]), caps(1, 1)) == "0.00"
    assert total("true_up", *invoices([1100, 1100, 1100, 1104]), caps(1, 1)) == "202.00"  # 10.1% of 2,000


def test_true_ups_take_six_month_averages_up_to_the_caps():
    log = invoices([9000, 1000, 1000, 1300, 1300, 1300, 1300], final=[9450, 1010])
    assert total("true_up", *log, caps(1, 1)) == "610.00"  # 20% of 2,000, and 3% of 7,000
    assert total("true_up", *log, caps("0.15", "0.02")) == "440.00"
    assert total("true_up", *log, caps(1, 1), tariff="nyiso-2015") == "0.00"
    assert (acme(*log).totals["true_up"], acme(*log).unpriced_terms) == (610, 2)


def test_a_seller_that_is_paid_less_on_true_up_is_exposed_too():
    log = [event | {"amount": -event["amount"]} for event in invoices([800] * 4)]
    assert total("true_up", *log, caps(1, 1)) == "400.00"


def tcc_bid(side, mw, price, months=12, **fields):
    terms = {"side": side, "mw": mw, "price": price, "first_month": "2019-11", "months": months}
    return own("tcc_bid_submitted", **{"bid_id": f"{side}{price}", **terms, **fields})


def authorization(purpose, amount):
    return own(
        "bidding_authorization_set", purpose=purpose, auction_id="A", amount=amount, last_day="2019-07-20"
    )


def bidding(*events, **options):
    return total("bidding_requirement", *events, **options)


@pytest.mark.parametrize(
    ("months", "floor"),
    [(24, 3000), (12, 1500), (6, 2000), (5, 1800), (4, 1500), (3, 1200), (2, 900), (1, 600)],
)
def test_a_tcc_bid_needs_its_price_or_its_terms_floor(months, floor):
    assert bidding(tcc_bid("bid", 2, -9000, months)) == f"{2 * floor}.00"
    assert bidding(tcc_bid("bid", 2, floor + 1, months)) == f"{2 * floor + 2}.00"


def test_offers_nominations_and_authorizations():
    bids = [tcc_bid("bid", 10, 2000), tcc_bid("offer", 10, -300), tcc_bid("offer", 10, 900)]
    assert bidding(*bids) == bidding(*bids, authorization("tcc", 100)) == "23000.00"
    assert bidding(*bids, authorization("tcc", 50_000)) == "50000.00"
    assert bidding(*bids, authorization("icap", 7), authorization("eta_conversion", 80)) == "23087.00"
    assert bidding(authorization("icap", 7), tick("2019-07-20")) == "7.00"
    assert bidding(authorization("icap", 7), tick("2019-07-21")) == "0.00"
    assert bidding(tcc_bid("nomination", 1, 0), tariff="nyiso-2015") == "1500.00"
    assert bidding(tcc_bid("nomination", 1, 0)) == "0.00"
    assert acme(*bids).operating_requirement == 0


def test_an_authorization_covers_only_the_bids_in_its_own_auction():
    def figures(*events):
        return bidding(*events), acme(*events).provisional_terms

    autumn, bid = authorization("tcc", 500_000), tcc_bid("bid", 100, 4000, months=1)
    assert figures(autumn, bid) == ("500000.00", 1)
    assert figures(autumn, bid | {"auction_id": "A"}) == ("500000.00", 0)
    assert figures(autumn, bid | {"auction_id": "NOVEMBER"}) == ("900000.00", 0)
    november = authorization("tcc", 1000) | {"auction_id": "NOVEMBER"}
    assert figures(autumn, november, bid | {"auction_id": "NOVEMBER"}) == ("900000.00", 0)
    assert figures(autumn, bid | {"auction_id": "A"}, tcc_bid("bid", 100, 3000)) == ("700000.00", 1)
    assert figures(bid) == ("400000.00", 0)


def test_a_six_month_bid_with_an_auction_month_is_open_until_that_monthly_auction_clears():
    log = [cleared("2019-11", 6, 900), tcc_bid("bid", 100, 9000, months=6, auction_month="2019-11")]
    assert bidding(*log) == "900000.00"
    assert bidding(*log, cleared("2019-11", 1, 5, on="2019-10-15")) == "0.00"


def test_a_bid_that_is_dated_after_its_auction_is_unpriced_until_its_months_begin():
    bid = tcc_bid("bid", 100, 9000, months=6)
    assert acme(bid, cleared("2019-11", 6, 900, on="2019-09-20")).missing == ()
    late = acme(bid, cleared("2019-11", 6, 900))
    assert late.unpriced_terms == 1
    assert "dated after its round of the six-month TCC auction for 2019-11" in late.missing[0]
    assert acme(bid, cleared("2019-11", 6, 900), tick("2019-11-01")).missing == ()


def test_a_tcc_bid_lapses_with_its_round():
    assert bidding(tcc_bid("bid", 1, 0), cleared("2019-11", 12, 5, round=3, final=False)) == "1500.00"
    bid = tcc_bid("bid", 1, 0, round=2)
    assert (
        bidding(bid, cleared("2019-11", 12, 5, final=False), cleared("2019-11", 6, 5, round=2)) == "1500.00"
    )
    assert bidding(bid, cleared("2019-11", 12, 5, round=2, final=False)) == "0.00"


CURVE = {"reference_point": 20, "zero_crossing_point": "1.18"}
SPOT = [
    market(
        "icap_spot_auction_scheduled",
        month="2019-08",
        day="2019-07-21",
        curves=dict.fromkeys(("nyc", "g_j", "long_island", "nyca"), CURVE),
    ),
    market("icap_prices_posted", month="2019-08", prices={"nyc": 10, "g_j": 7, "long_island": 15, "nyca": 2}),
]


def position(**fields):
    return own("icap_position_set", "2019-07-01", month="2019-08", **fields)


NYC = position(
    locations={"nyc": {"deficiency_mw": 10, "zero_offered_mw": 2, "share_mw": 100}}, maximum_amount=77
)


@pytest.mark.parametrize(
    ("tariff", "amount"), [("nyiso-2017", "238000.00"), ("nyiso-2015", "266000.00"), ("nyiso-2010", "77.00")]
)
def test_the_spot_amount_holds_from_five_days_before_the_auction_to_its_end(tariff, amount):
    days = ("2019-07-15", "2019-07-16", "2019-07-21", "2019-07-22")
    assert [bidding(*SPOT, NYC, tick(day), tariff=tariff) for day in days] == ["0.00", amount, amount, "0.00"]


def test_nested_localities_are_not_counted_twice():
    gross = {"nyc": (10, 100), "g_j": (4, 150), "long_island": (1, 0), "nyca": (20, 250)}
    locations = {
        place: {"deficiency_mw": short, "share_mw": share} for place, (short, share) in gross.items()
    }
    # 14,000 x (10 + 9), 14,000 x (0 + 4.5), 20,000 x 1 at the reference point, and 4,000 x (9 + 9).
    assert bidding(*SPOT, position(locations=locations), tick(TODAY)) == "421000.00"
    assert (
        bidding(*SPOT, position(locations={"nyc": {"zero_offered_mw": 5, "share_mw": 0}}), tick(TODAY))
        == "0.00"
    )


def test_missing_spot_inputs_are_named():
    assert acme(NYC).missing == ("the day of the ICAP spot auction for 2019-08",)
    assert acme(NYC, SPOT[0], tick(TODAY)).missing == (
        "the g_j ICAP price for 2019-08",
        "the nyc ICAP price for 2019-08",
    )
