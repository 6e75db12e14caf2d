"""Each TCC product, day by day through its life, in made-up markets whose news is early, late or missing.

Every price is negative, so every formula is above zero and only something left out can give zero.
"""

import json
from datetime import timedelta
from functools import cache
from random import Random

import pytest

from bidcredit.editions import EDITIONS, load_rules
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.ledger.ledger import Ledger
from tests.support import naive_tcc
from tests.support.desk import award, cleared, margin, own, tick
from tests.support.naive_tcc import MAY, first_day, month_of
from tests.support.random_desk import named

TEXTS = list({repr(load_rules(name).edition.tcc): name for name in sorted(EDITIONS, reverse=True)}.values())
"""One edition for each set of TCC rules."""
START = 2019 * 12 + MAY
LAST_MONTHS = {1: 1, 3: 1, 6: 2, 12: 6, 24: 12}
SHIFTS = {"on time": [0], "early": [0, -25, -70, -200], "late": [0, 25, 70], "missing": [0, 0, None]}


def day(month, number):
    return first_day(month) + timedelta(days=number - 1)


def news(months):
    """Auctions, margins and payments, each with the day on which it is due."""

    def result(due, first, length, **fields):
        return due, cleared(named(first), length, -1000 * length - due.toordinal() % 97, **fields)

    yield result(day(START - 8, 10), START - 6, 12)
    yield result(day(START - 8, 20), START - 6, 6, round=2)
    yield result(day(START - 3, 20), START, 24)
    for period in range(START, START + months, 6):
        yield result(day(period - 2, 10), period, 12)
        yield result(day(period - 2, 17), period, 6, round=2, final=False)
        yield result(day(period - 2, 24), period, 6, round=3)
        yield day(START - 4, 1), margin(named(period + 6), 9000, 6)
        for auction in range(period, period + 6):
            yield day(START - 4, 1), margin(named(auction), 3000)
            for month in range(auction, period + 6):
                yield result(day(auction - 1, 15), month, 1, auction_month=named(auction))
    yield day(START - 3, 15), own("tcc_paid", tcc_id="T")
    if months == 24:
        yield day(START + 9, 5), own("tcc_paid", tcc_id="T", year=2)


def story(months, sold, timing, seed):
    """The events, by day. What is due on one day moves together, as one auction's months do."""
    random, bought = Random(f"{months} {sold} {timing} {seed}"), day(START - 3, 12)
    dated = [(bought, award(named(START), months, 100, -1000 * months))]
    if sold:
        terms = {
            "mw": 100,
            "first_month": named(START + months - sold),
            "months": sold,
            "price": -1000 * sold,
        }
        dated.append((bought + timedelta(days=1), own("tcc_sold", tcc_id="T", sale_id="S", **terms)))
    shifts = {}
    for due, event in news(months):
        which = due, event.get("first_month") if event["type"] == "tcc_margin_posted" else None
        if (shift := shifts.setdefault(which, random.choice(SHIFTS[timing]))) is not None:
            dated.append((due + timedelta(days=shift), event))
    by_day = {}
    for when, event in dated:
        by_day.setdefault(max(when, bought), []).append(event | {"at": tick(when)["at"]})
    return by_day


@cache
def life(tariff, months, sold, timing, seed=0):
    """By day, the component in cents and what it lacks. No rents are given, so their marks are left out."""
    rules, events = load_rules(tariff), story(months, sold, timing, seed)
    ledger, log, days = Ledger(rules), [], {}
    today = min(events)
    while today <= first_day(START + months):
        log += events.get(today, [])
        for event in [*events.get(today, []), tick(today)]:
            raw = json.dumps(event).encode()
            assert not ledger.apply(parse_event(raw, rules), Source(), raw).rejected
        book = ledger.books["ACME"]
        marks = {gap.what for gap in book.totals.gaps() if not gap.what.startswith("congestion rents")}
        days[today] = book.snapshot.cents.get("tcc", 0), marks
        if today.day == 26:
            own_events = [each for each in log if "customer" in each]
            assert days[today][0] == naive_tcc.component(own_events, naive_tcc.Market(log), tariff, today), (
                today
            )
        today += timedelta(days=1)
    return days


def cases():
    """Each product meets every edition on time, and every other timing under one edition, in turn."""
    products = [(months, sold) for months, last in LAST_MONTHS.items() for sold in sorted({0, last, months})]
    for turn, product in enumerate(products):
        yield from ((tariff, *product, "on time") for tariff in TEXTS)
        for later, timing in enumerate(list(SHIFTS)[1:]):
            yield TEXTS[(turn + later) % len(TEXTS)], *product, timing


@pytest.mark.parametrize(("tariff", "months", "sold", "timing"), list(cases()))
def test_a_held_tcc_never_falls_to_zero_unmarked(tariff, months, sold, timing):
    check_life(tariff, months, sold, timing, seed=0 if timing == "on time" else TEXTS.index(tariff))


def check_life(tariff, months, sold, timing, seed):
    days, on_time = life(tariff, months, sold, timing, seed), life(tariff, months, sold, "on time")
    for today, (amount, marks) in list(days.items())[1:]:
        age = month_of(today) - START
        if age == months or (sold == months and not marks):
            assert amount == 0, today
        elif age < months - sold and sold < months:
            assert amount > 0 or marks, today
        # By these days all that bears on the figure is overdue, so its absence can be seen.
        if timing != "early" and today.day == 1 and age >= 0 and age % 6 <= 3:
            assert amount == on_time[today][0] or marks, today


@pytest.mark.parametrize("months", LAST_MONTHS)
@pytest.mark.parametrize("tariff", TEXTS)
def test_with_all_news_on_time_only_months_that_have_no_formula_are_marked(tariff, months):
    marked = {today: marks for today, (_, marks) in life(tariff, months, 0, "on time").items() if marks}
    assert all(what.startswith("a formula for TCC T") for marks in marked.values() for what in marks)
    # From the six-month Sub-Auction on September 24 until the monthly auction on October 15.
    has_the_gap = months >= 12 and tariff == "nyiso-2017"
    assert len(marked) == 21 * has_the_gap * (months // 12)
