import decimal
import json

import pytest

import bidcredit
from bidcredit.events.messages import encode
from tests.support.desk import own
from tests.support.events import (
    LATER,
    acme,
    bid,
    clock,
    completed,
    ham_closed,
    payment,
    posted,
    rates,
    requirement,
    settled,
    withdrawn,
)

EARLY = {"at": "2019-07-08T09:00:00-04:00"}


def changes_of(*events, **options):
    changes = []
    bidcredit.replay(events, on_change=changes.append, **options)
    return changes


def test_the_greatest_time_and_then_revision_wins():
    versions = [
        bid("wheel", (1, 1), revision=9),
        bid("wheel", (2, 1), at=LATER),
        bid("wheel", (3, 1), at=LATER, revision=1),
    ]
    assert requirement(*versions) == requirement(*reversed(versions)) == "3.00"


def test_a_repeat_in_other_words_changes_nothing():
    first = bid("export", (10, 100), (20, 40), meta={"try": 1})
    again = bid(
        "export", ("20.000", "40"), (10.0, 100), location=61847, hour="2019-07-16T19:00:00Z", meta={"try": 2}
    )
    assert len(changes_of(rates(), first, again, rates())) == 1
    assert requirement(first, again) == "1200.00"


@pytest.mark.parametrize(
    ("first", "second", "code", "field"),
    [
        (bid("import", (10, 1)), bid("import", (11, 1)), "conflict", "revision"),
        (posted(1, 1), posted(2, 1), "conflict", "revision"),
        (payment(-5), payment(-6), "conflict", "revision"),
        (rates(), rates(ipd=1), "conflict", "revision"),
        (bid("import", (10, 1)), bid("export", at=LATER), "position_changed", "kind"),
        (bid("import", (10, 1)), bid("import", location="NPX", market="ham"), "position_changed", "location"),
        (bid("import", (10, 1)), posted(1, (1, 2)), "price_fields", "lbmp_poi"),
        (bid("wheel", bid_id="W"), completed(1, 1, bid_id="W"), "price_fields", "lbmp"),
    ],
)
def test_a_contradiction_is_rejected_and_what_came_first_stands(first, second, code, field):
    before = [rates(), bid("import", (10, 1)), first]
    result = bidcredit.replay([*before, second])
    assert [(each.code, each.field, each.source.line) for each in result.rejected] == [(code, field, 4)]
    assert result.customers == bidcredit.replay(before).customers


def test_an_event_with_many_facts_is_rejected_whole_if_one_conflicts():
    def rents(**amounts):
        return own(
            "congestion_rents_recorded",
            tcc_id="T",
            amounts={f"2019-07-{day[1:]}": each for day, each in amounts.items()},
        )

    result = bidcredit.replay([rents(d01=5), rents(d02=7, d01=6), rents(d01=5, d03=9)])
    assert [(each.code, each.source.line) for each in result.rejected] == [("conflict", 2)]
    assert result.customers["ACME"].waiting_facts == 2


def test_facts_wait_for_their_bid_and_then_count():
    early = [rates(), posted(60, 42), completed(10, 90), settled(5), withdrawn(), ham_closed(1, 1, 1, 1)]
    assert (acme(*early).waiting_facts, acme(*early).operating_requirement) == (5, 0)
    assert (acme(*early, bid("import")).waiting_facts, acme(*early, bid("import")).operating_requirement) == (
        0,
        5,
    )
    assert acme(bid("import"), completed(10, 90)).waiting_facts == 1
    assert acme(bid("import"), ham_closed(1, 1, 1, 1)).waiting_facts == 0


def test_a_waiting_fact_that_does_not_fit_is_rejected_and_an_older_one_counts():
    misfit = posted(99, (1, 2), revision=1)
    result = bidcredit.replay([rates(), posted(60, 42), misfit, bid("import")])
    [rejected] = result.rejected
    assert (rejected.code, rejected.source.line, json.loads(rejected.original)) == ("price_fields", 3, misfit)
    assert result.customers["ACME"].operating_requirement == 2400


def test_the_same_events_are_rejected_whenever_the_bid_comes():
    postings = [posted(5, 1, revision=1), posted(6, 1), posted(7, 1), posted(8, 1, revision=1)]
    for log in ([bid("import"), *postings], [*postings, bid("import")]):
        assert [json.loads(each.original) for each in bidcredit.replay(log).rejected] == postings[3:]


def test_a_fact_that_is_rejected_late_takes_back_the_time_that_it_brought():
    log = [rates(), bid("import", bid_id="B2", **EARLY), posted(1, (1, 2)), bid("import", **EARLY)]
    assert [str(change.operating_requirement) for change in changes_of(*log)] == ["400.00", "0.00"]


@pytest.mark.parametrize(
    ("early", "amount"),
    [
        (bid("import", **EARLY), "400.00"),
        (bid("export", **EARLY), "250.00"),
        (bid("export", market="ham", **EARLY), "200.00"),
        (bid("wheel", **EARLY), "200.00"),
        (bid("wheel", market="ham", **EARLY), "200.00"),
    ],
)
def test_pending_external_bids_count_from_three_days_before_dam_close(early, amount):
    assert requirement(early, clock("2019-07-12T04:59:59.999999-04:00")) == "0.00"
    assert requirement(early, clock("2019-07-12T05:00:00-04:00")) == amount
    assert requirement(early, as_of="2019-07-12T09:00:00Z") == amount


def test_virtual_bids_count_at_once():
    assert requirement(bid("virtual_load", **EARLY)) == "350.00"


def test_only_a_customers_own_events_move_its_clock():
    early = bid("import", **EARLY)
    assert requirement(early, payment(0, customer="OTHER"), rates(at=LATER)) == "0.00"
    assert requirement(early, payment(0)) == "400.00"


def test_each_component_owes_its_settlements_less_payments_and_never_less_than_zero():
    log = [bid("import"), settled(1980), bid("virtual_load", bid_id="V"), settled(-300, bid_id="V")]
    assert requirement(*log) == "1980.00"
    assert requirement(*log, payment(1500)) == "480.00"
    assert requirement(*log, payment(5000)) == "0.00"
    assert requirement(*log, payment(1500), settled(2000, revision=1)) == "500.00"
    assert requirement(*log, payment(1500), payment(-400, component="virtual", revision=1)) == "2080.00"


def test_a_term_is_unpriced_then_provisional_then_final_as_tables_arrive():
    def state(*tables):
        customer = acme(bid("import", (10, 1)), *tables)
        return customer.operating_requirement, customer.unpriced_terms, customer.provisional_terms

    may, june = rates(ipd=5, month="2019-05"), rates(ipd=6, month="2019-06")
    assert state() == state(rates(month="2019-08")) == (0, 1, 0)
    assert state(june, may) == state(may, june) == (60, 0, 1)
    assert state(june, rates(ipd=7)) == (70, 0, 0)
    assert state(rates(ipd=7), rates(ipd=8, revision=1)) == (80, 0, 0)
    assert state(june, rates(external={})) == (0, 1, 0)
    assert state(rates(ipd=-7)) == (0, 0, 0)


def test_a_term_that_needs_no_rate_is_not_marked():
    assert acme(bid("wheel")).unpriced_terms == 0
    assert acme(bid("import"), posted(0, 1)).unpriced_terms == 0
    assert acme(bid("export", (10, 100))).unpriced_terms == 1
    assert acme(rates(virtual={"VSG-15": 60}), bid("virtual_supply")).unpriced_terms == 0


def test_the_two_hours_that_share_a_clock_time_are_two_positions():
    hours = ("2019-11-03T01:00:00-04:00", "2019-11-03T01:00:00-05:00")
    assert requirement(*(bid("wheel", (10, 7), hour=hour) for hour in hours), clock(hours[0])) == "140.00"


def test_a_change_says_what_moved_and_why():
    posting = json.dumps(posted(60, 42, meta={"ticket": "X"})).replace('"X"', "0.10000000000000000001")
    *_, change = changes_of(rates(), bid("wheel", (1, 5), bid_id="W"), bid("import", (100, 20)), posting)
    assert json.loads(encode(change), parse_float=decimal.Decimal) == {
        "format": 1,
        "customer": "ACME",
        "generation": 1,
        "sequence": 3,
        "at": "2019-07-15T10:30:00-04:00",
        "cause": {
            "type": "dam_posted",
            "bid_id": "B1",
            "hour": "2019-07-16T15:00:00-04:00",
            "meta": {"ticket": decimal.Decimal("0.10000000000000000001")},
        },
        "phase": {"old": "dam_bid", "new": "dam_posted"},
        "changed": {
            "import": {"old": "4000.00", "new": "2400.00"},
            "operating_requirement": {"old": "4005.00", "new": "2405.00"},
        },
        "totals": {"import": "2400.00", "wheel": "5.00", "operating_requirement": "2405.00"},
        "operating_requirement": "2405.00",
        "unpriced_terms": 0,
        "provisional_terms": 0,
        "credit": None,
    }


def test_after_compaction_only_open_positions_of_the_old_days_take_events():
    compaction = {"type": "history_compacted", "at": "2019-08-01T00:00:00Z", "before": "2019-07-17"}
    next_day = {"hour": "2019-07-17T00:00:00-04:00"}
    before = [bid("wheel"), settled(5), bid("wheel", bid_id="OPEN"), compaction]
    late = [
        settled(6, revision=1),
        bid("wheel", bid_id="NEW"),
        settled(70, bid_id="OPEN"),
        bid("wheel", **next_day),
    ]
    result = bidcredit.replay([*before, *late])
    assert [(each.code, each.source.line) for each in result.rejected] == [("compacted", 5), ("compacted", 6)]
    assert result.customers["ACME"].operating_requirement == 5 + 70 + 200


def test_the_callers_decimal_context_changes_nothing():
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_DOWN):
        assert requirement(bid("wheel", ("99999.998", "99999.9997"))) == "9999999770.00"
