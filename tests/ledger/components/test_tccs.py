"""Curve values were worked out apart from the engine, in floating point from the tariff's formulas."""

from decimal import Decimal

import pytest

from tests.support.desk import (
    PATH,
    TODAY,
    award,
    cleared,
    days_before,
    margin,
    market,
    months_from,
    own,
    paid,
    tick,
    total,
)
from tests.support.events import acme

NEITHER = {"pow": "CAPITL"}
PAID = own("tcc_paid", "2019-02-20", tcc_id="T")

# For 4 MW that sink in zone J, by price.
ONE_YEAR = {0: "3557.00", 1200: "21072.84", 1350: "21482.45", 1500: "21819.14", 2600: "22868.96"}
SECOND_YEAR = {1400: "27202.13", 1550: "28117.29", 1700: "28974.63"}
SIX_MONTH_WINTER = {700: "18593.17", 810: "18904.83"}
SIX_MONTH_SUMMER = {600: "17846.30", 660: "18067.71"}


def monthly(*prices):
    """A margin of 900 x 1.2 x 1.1 is 1,188."""
    return sum((1188 - price) * 4 for price in prices)


def balance_of_period(first_month, price):
    """Each month's price is 10 above the last."""
    return [
        cleared(month, 1, price + 10 * index, auction_month=first_month)
        for index, month in enumerate(months_from(first_month, 6))
    ]


MARGINS = [
    *(margin(month, 900) for month in months_from("2019-05", 24)),
    margin("2019-11", 5000, 6),
    margin("2020-11", 5200, 6),
]
TWO_YEAR = [award("2019-05", 24, 4, 2600), PAID, cleared("2018-11", 12, 1200), *MARGINS]


def walk(start, *steps, marks=None, **options):
    """Each step is the day, what happens, and the terms that must then add up to the component.

    `marks` has, by day, the start of the one input that is missing then.
    """
    log, seen = list(start), []
    for day, events, *terms in steps:
        log += [*events, tick(day)]
        seen.append(total("tcc", *log, **options))
        assert Decimal(seen[-1]) == sum(map(Decimal, terms)), day
        missing = [what for what in acme(*log, **options).missing if "congestion rents" not in what]
        assert [what.partition(":")[0] for what in missing] == ([marks[day]] if day in (marks or {}) else [])
    assert len(set(seen)) == len(seen)
    return seen


def test_a_two_year_tcc_through_all_eleven_stages():
    second_year = SECOND_YEAR[2900 - 1350]
    stages = walk(
        TWO_YEAR,
        ("2019-02-20", [], ONE_YEAR[1200], SECOND_YEAR[2600 - 1200]),
        ("2019-02-27", [cleared("2019-05", 24, 2900)], ONE_YEAR[1200], SECOND_YEAR[2900 - 1200]),
        ("2019-03-10", [cleared("2019-05", 12, 1350)], ONE_YEAR[1350], second_year),
        (
            "2019-04-20",
            [
                cleared("2019-05", 6, 640, round=2, final=False),
                cleared("2019-05", 6, 660, round=3),
                *balance_of_period("2019-05", 100),
            ],
            monthly(100, 110, 120, 130, 140, 150),
            (5000 - (1350 - 640)) * 4,
            second_year,
        ),
        ("2019-10-01", [cleared("2019-11", 6, 700, round=3)], SIX_MONTH_WINTER[700], second_year),
        (
            "2019-10-20",
            balance_of_period("2019-11", 200),
            monthly(150, 200, 210, 220, 230, 240, 250),
            second_year,
        ),
        (
            "2020-02-10",
            [own("tcc_paid", "2020-02-10", tcc_id="T", year=2)],
            monthly(230, 240, 250),
            ONE_YEAR[1350],
        ),
        ("2020-03-10", [cleared("2020-05", 12, 1500)], monthly(240, 250), ONE_YEAR[1500]),
        (
            "2020-04-20",
            [cleared("2020-05", 6, 720, round=2), *balance_of_period("2020-05", 300)],
            monthly(250, 300, 310, 320, 330, 340, 350),
            (5200 - (1500 - 720)) * 4,
        ),
        ("2020-10-01", [cleared("2020-11", 6, 810)], SIX_MONTH_WINTER[810]),
        ("2020-10-20", balance_of_period("2020-11", 400), monthly(350, 400, 410, 420, 430, 440, 450)),
        ("2021-05-01", []),
        marks={
            "2019-10-01": "a formula for TCC T in 2019-10",
            "2020-02-10": "the result of the monthly TCC auction for 2020-02",
            "2020-03-10": "the result of the monthly TCC auction for 2020-03",
            "2020-04-20": "the result of the monthly TCC auction for 2020-04",
            "2020-10-01": "a formula for TCC T in 2020-10",
            "2020-10-20": "the result of the monthly TCC auction for 2020-10",
            "2019-10-20": "the result of the monthly TCC auction for 2019-10",
        },
    )
    assert len(stages) == 11 + 1


def test_a_one_year_tcc_through_its_five_stages():
    walk(
        [award("2019-05", 12, 4, 1200), PAID, *MARGINS],
        ("2019-02-20", [cleared("2019-05", 12, 1500, final=False)], ONE_YEAR[1200]),
        ("2019-03-10", [cleared("2019-05", 12, 1350, round=4)], ONE_YEAR[1350]),
        (
            "2019-09-20",
            [cleared("2019-05", 6, 640, round=2), *balance_of_period("2019-05", 100)],
            monthly(140, 150),
            (5000 - 710) * 4,
        ),
        ("2019-10-01", [cleared("2019-11", 6, 700)], SIX_MONTH_WINTER[700]),
        ("2020-04-30", balance_of_period("2019-11", 200), monthly(250)),
        marks={
            "2019-09-20": "the result of the monthly TCC auction for 2019-09",
            "2019-10-01": "a formula for TCC T in 2019-10",
            "2020-04-30": "the result of the monthly TCC auction for 2020-04",
        },
    )


def test_a_six_month_tcc_through_its_three_stages_and_a_later_auction():
    walk(
        [award("2019-05", 6, 4, 600), PAID, *MARGINS],
        ("2019-03-20", [], SIX_MONTH_SUMMER[600]),
        ("2019-04-01", [cleared("2019-05", 6, 660)], SIX_MONTH_SUMMER[660]),
        ("2019-09-01", balance_of_period("2019-05", 100), monthly(140, 150)),
        ("2019-09-20", [cleared("2019-10", 1, 999)], monthly(140, 999)),
        marks=dict.fromkeys(
            ["2019-09-01", "2019-09-20"], "the result of the monthly TCC auction for 2019-09"
        ),
    )


OLDER = [
    ("2019-02-20", []),
    ("2019-02-27", [cleared("2019-05", 24, 2900)]),
    ("2019-03-10", [cleared("2019-05", 12, 1350)]),
    ("2020-04-30", [own("tcc_paid", "2020-02-10", tcc_id="T", year=2), cleared("2020-05", 12, 1500)]),
    ("2020-05-01", []),
    ("2020-11-01", [cleared("2020-11", 6, 810)]),
    ("2021-04-01", [cleared("2021-04", 1, 450)]),
]


def test_a_two_year_tcc_through_the_seven_stages_of_2015():
    terms = [
        (ONE_YEAR[1200], SECOND_YEAR[1400]),
        (ONE_YEAR[1200], SECOND_YEAR[1700]),
        (ONE_YEAR[1350], SECOND_YEAR[1550]),
        (ONE_YEAR[1350], ONE_YEAR[1350]),
        (ONE_YEAR[1500],),
        (SIX_MONTH_WINTER[810],),
        ("11425.69",),
    ]
    walk(TWO_YEAR, *(step + each for step, each in zip(OLDER, terms, strict=True)), tariff="nyiso-2015")


def test_a_two_year_tcc_through_the_five_stages_of_2010():
    steps = [OLDER[0], OLDER[2], ("2020-05-01", OLDER[3][1]), *OLDER[5:]]
    amounts = ["42437.51", "43293.22", "22001.54", "19499.04", "9498.76"]
    walk(TWO_YEAR, *((*step, each) for step, each in zip(steps, amounts, strict=True)), tariff="nyiso-2010")


@pytest.mark.parametrize(
    ("events", "tariff", "amount"),
    [
        ([award("2019-05", 12, 10, 1200, **NEITHER)], "nyiso-2017", "34424.82"),
        ([award("2019-05", 12, 10, 1200, **NEITHER)], "nyiso-2010", "34789.62"),
        ([award("2019-05", 12, 10, -5000)], "nyiso-2017", "152897.79"),
        ([award("2019-05", 6, 5, 800, pow="K")], "nyiso-2017", "28500.57"),
        (
            [award("2019-05", 24, 4, 2600, **NEITHER), cleared("2018-11", 12, 1200, path=PATH | NEITHER)],
            "nyiso-2017",
            "33293.95",
        ),
        ([award("2019-07", 1, 10, 150)], "nyiso-2015", "34499.05"),
        ([award("2019-07", 1, 10, 300), margin("2019-07", 900)], "nyiso-2017", "8880.00"),
    ],
)
def test_the_reference_values(events, tariff, amount):
    assert total("tcc", *events, tariff=tariff) == amount


@pytest.mark.parametrize(
    ("ends", "amount"),
    [
        ({"poi": "J", "pow": "K"}, ONE_YEAR[1200]),
        ({"poi": 23512, "poi_zone": "J", "pow": "PJM"}, ONE_YEAR[1200]),
        ({"poi": "LONGIL", "pow": "WEST"}, "28378.22"),
        ({"poi": 23512, "poi_zone": "N.Y.C.", "pow": "J"}, "13769.93"),
        ({"poi": 23522, "poi_zone": "K", "pow": "K"}, "13769.93"),
    ],
)
def test_zone_flags_follow_the_two_ends(ends, amount):
    assert total("tcc", award("2019-05", 12, 4, 1200, **ends)) == amount


def test_a_price_comes_from_the_path_then_the_nodes_then_a_proxy_and_else_is_missing():
    base = [award("2019-05", 12, 4, 2600), PAID, cleared("2019-05", 12, 7, path={"poi": "A", "pow": "B"})]
    proxy = market("tcc_proxy_price_set", **PATH, first_month="2019-05", months=12, price=1500)
    nodes = market(
        "tcc_prices_posted", first_month="2019-05", months=12, final=True, nodes={"A": -50, "61761": 1300}
    )
    assert total("tcc", *base) == ONE_YEAR[0]
    assert (
        "a price or proxy price for WEST to N.Y.C. from 2019-05 in the one-year TCC auction for 2019-05"
        in acme(*base).missing
    )
    assert total("tcc", *base, proxy) == ONE_YEAR[1500]
    assert total("tcc", *base, proxy, nodes) == ONE_YEAR[1350]
    assert total("tcc", *base, proxy, nodes, cleared("2019-05", 12, 1200, revision=1)) == ONE_YEAR[1200]


def test_a_missing_margin_or_an_overdue_auction_is_named():
    assert "the Monthly Margin for WEST to N.Y.C. for 2019-07" in acme(award("2019-07", 1, 1, 1)).missing
    overdue = acme(award("2019-05", 6, 4, 600), cleared("2019-05", 6, 660), tick("2019-05-01"))
    assert (overdue.provisional_terms, overdue.missing[-1]) == (
        1,
        "the result of the monthly TCC auction for 2019-05",
    )


def test_an_unpriced_term_offsets_nothing():
    no_margin = [award("2019-07", 1, 10, 3000, tcc_id="U"), PAID | {"tcc_id": "U"}]
    assert total("tcc", award("2019-05", 12, 4, 1200), *no_margin) == ONE_YEAR[1200]


def test_an_old_auction_in_place_of_the_most_recent_is_provisional():
    log = [award("2019-05", 6, 4, 600), cleared("2019-06", 1, 5), tick("2019-10-01")]
    assert "the result of the monthly TCC auction for 2019-10" in acme(*log, tariff="nyiso-2015").missing


def test_early_payment_for_the_second_year_skips_no_stage():
    assert total("tcc", *TWO_YEAR, own("tcc_paid", "2019-02-20", tcc_id="T", year=2)) == total(
        "tcc", *TWO_YEAR
    )


def test_the_payment_obligation_is_held_per_tcc_until_it_is_paid():
    dear, other = award("2019-05", 12, 4, 100_000), award("2019-05", 12, 4, 1200, tcc_id="U")
    assert Decimal(total("tcc", dear, other)) == 400_000 + Decimal(ONE_YEAR[1200])
    assert total("tcc", dear, other, PAID) == "4800.00"  # The other's price, which nothing offsets.
    assert total("tcc", dear, other, PAID, PAID | {"tcc_id": "U"}) == "0.00"
    assert total("tcc", dear, other, tariff="nyiso-2010") == "0.00"
    assert total("tcc", dear, PAID, PAID | {"paid": False, "revision": 1}) == "400000.00"


def test_no_other_tcc_nets_away_what_is_unpaid():
    offsetting = [award("2019-05", 12, 100, 40_000, **NEITHER), PAID]
    unpaid = award("2019-05", 6, 100, 20_000, tcc_id="U", **NEITHER)
    for tariff in ("nyiso-2015", "nyiso-2017"):
        assert total("tcc", *offsetting, unpaid, tariff=tariff) == "2000000.00"
        assert total("tcc", *offsetting, unpaid, unpaid | {"tcc_id": "V"}, tariff=tariff) == "4000000.00"


def test_an_unpaid_second_year_keeps_its_stage_if_that_is_the_greater():
    def results(month, months, price, **fields):
        return cleared(month, months, price, path=PATH | NEITHER, **fields)

    log = [award("2019-05", 24, 100, 40_000, **NEITHER), PAID, tick("2020-03-04")]
    log += [results("2019-05", 24, 40_000), results("2019-05", 12, 20_000), results("2019-11", 1, 1500)]
    for month in ("2020-03", "2020-04"):
        log += [results(month, 1, 1500, auction_month="2020-03")]
        log += [margin(month, 3000) | NEITHER | {"index_ratio": 1, "factor": 1}]
    dear, cheap = results("2020-05", 12, 20_000), results("2020-05", 12, -20_000)
    # The second-year curve gives 1,159,860.03 at a price of 20,000 either way, and two months add 300,000.
    assert total("tcc", *log, dear) == "1459860.03"
    assert total("tcc", *log, cheap) == "3459860.03"
    assert total("tcc", *log, dear, tick("2020-05-01"), tariff="nyiso-2015") == "1159860.03"
    for auction in (dear, cheap):
        assert "payment for the second year of TCC T" in acme(*log, auction).missing
    assert total("tcc", *log, dear, PAID | {"year": 2}) == "0.00"


@pytest.mark.parametrize("payments", [[], [PAID | {"year": 2}]], ids=["unpaid", "paid"])
@pytest.mark.parametrize("today", ["2020-02-10", "2020-06-01"])
def test_under_2015_a_two_year_sale_keeps_step_with_its_purchase(payments, today):
    terms = {"first_month": "2019-05", "months": 24, "mw": 100, "price": -20_000}
    log = [award(**terms), PAID, own("tcc_sold", tcc_id="T", sale_id="S", **terms), *payments, tick(today)]
    log += [cleared("2019-05", 24, -20_000), cleared("2019-05", 12, -10_000), cleared("2020-05", 12, 9000)]
    other = award("2019-05", 120, 4, 1200, tcc_id="U", kind="fixed_price")
    assert total("tcc", *log, other, tariff="nyiso-2015") == ONE_YEAR[1200]


def test_months_that_a_stage_has_no_formula_for_are_marked_while_they_are_held():
    def sale(name, first_month, months):
        return own(
            "tcc_sold", tcc_id="T", sale_id=name, mw=4, first_month=first_month, months=months, price=0
        )

    log = [award("2019-05", 12, 4, -1200), PAID, sale("S", "2019-11", 6), cleared("2019-11", 6, -600)]
    log.append(tick("2019-09-23"))
    assert total("tcc", *log) == "0.00"
    assert "a formula for TCC T in 2019-09, 2019-10: stage 26.4.2.4.1.2(4) has none" in acme(*log).missing
    assert acme(*log, sale("REST", "2019-09", 2)).missing == ()


def test_a_future_segment_that_is_priced_by_last_seasons_auctions_is_provisional():
    log = [award("2019-05", 12, 4, 1200), PAID, *MARGINS, *balance_of_period("2019-05", 100)]
    log += [cleared("2018-11", 12, 9000), cleared("2019-05", 6, 640, round=2)]
    assert "the result of the one-year TCC auction for 2019-05" in acme(*log).missing


def test_a_sale_lowers_the_mw_held_or_under_2015_is_subtracted():
    def sale(mw, first_month="2019-05", months=12):
        return own(
            "tcc_sold",
            "2019-03-01",
            tcc_id="T",
            sale_id="S",
            mw=mw,
            first_month=first_month,
            months=months,
            price=1200,
        )

    held = [award("2019-05", 12, 4, 2600), PAID]
    assert total("tcc", *held, sale(3)) == "5717.24"
    assert total("tcc", *held, sale(9)) == "0.00"
    assert acme(*held, sale(9)).missing == ("an award that covers all that was sold of TCC T",)
    assert total("tcc", held[0], sale(4), tariff="nyiso-2015") == "10400.00"  # Unpaid: 4 x 2,600.
    assert total("tcc", *held, sale(4, months=6)) == ONE_YEAR[2600]
    assert Decimal(total("tcc", *held, sale(4), tariff="nyiso-2015")) == Decimal(ONE_YEAR[2600]) - Decimal(
        ONE_YEAR[1200]
    )
    assert acme(sale(3), PAID).waiting_facts == 2


def test_a_fixed_price_tcc_keeps_its_price_whatever_the_auctions_do():
    fixed = [award("2019-05", 120, 4, 1200, kind="fixed_price"), PAID, cleared("2019-05", 12, 1350)]
    assert total("tcc", *fixed, tick("2029-04-30")) == ONE_YEAR[1200]
    assert total("tcc", *fixed, tick("2029-05-01")) == "0.00"


def rents(today, amount=100, days=90):
    return own(
        "congestion_rents_recorded",
        today,
        tcc_id="T",
        amounts=dict.fromkeys(days_before(today, days), amount),
    )


def test_mark_to_market_projects_ninety_days_and_adds_what_has_accrued():
    log = [award("2019-05", 12, "0.1", 1200), PAID, rents("2020-01-02"), paid("congestion_rent", 6500)]
    assert total("tcc", *log) == "14500.00"  # 9,000 / 90 x 120 + 2,500
    assert acme(*log).unpriced_terms == 0
    assert total("tcc", *log, tariff="nyiso-2010") == "12000.00"
    assert total("tcc", *log, tick("2020-01-03")) == "14267.78"  # 8,900 / 90 x 119 + 2,500
    assert "congestion rents on TCC T for 2020-01-02" in acme(*log, tick("2020-01-03")).missing
    assert total("tcc", *log, tick("2020-05-01")) == "2500.00"


def test_rents_before_a_tcc_begins_are_projected_but_not_owed():
    assert total("tcc", award("2019-08", 1, "0.1", 0), margin("2019-08", 1), rents(TODAY)) == "3100.00"


def test_a_grandfathered_tcc_runs_as_long_as_the_longest_auctioned_one():
    log = [award("2019-08", 240, 5, None, kind="grandfathered"), rents(TODAY)]
    assert acme(*log).unpriced_terms == 1
    auctions = [cleared("2018-05", 24, 1), cleared("2019-11", 12, 1)]
    assert total("tcc", *log, *auctions) == "29000.00"  # 290 days to 2020-04-30.
