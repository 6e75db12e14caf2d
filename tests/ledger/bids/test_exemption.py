"""A July bid of 10 MWh needs $400 unless exempt. July's windows end on June 15."""

import pytest

from tests.support.events import LATER, acme, bid, exemption, posted, rates, settled


def history(count, day="2019-05-01", mwh=10, amount=-1, name="H"):
    for index in range(count):
        where = {"bid_id": f"{name}{index}", "hour": f"{day}T23:00:00-04:00"}
        yield from (bid("import", **where), posted(mwh, 30, **where), settled(amount, **where))


def losses(count, **options):
    return history(count, amount=1, name="L", **options)


def is_exempt(*events):
    """Whether the history comes before the bid or after it."""
    amounts = {
        acme(rates(), *log).totals["import"] for log in ([bid("import"), *events], [*events, bid("import")])
    }
    assert amounts in ({0}, {400})
    return amounts == {0}


def test_it_takes_fifty_scheduled_bids():
    assert is_exempt(*history(50))
    assert not is_exempt(*history(49))
    assert not is_exempt(*history(49), *history(5, mwh=0, name="Z"))


def test_losses_must_be_under_a_quarter_of_the_mwh():
    assert not is_exempt(*history(75), *losses(1, mwh=250))
    assert is_exempt(*history(75), *losses(1, mwh="249.999"))
    assert is_exempt(*history(50, amount=0))


@pytest.mark.parametrize(
    ("day", "counts"),
    [("2018-12-15", False), ("2018-12-16", True), ("2019-06-15", True), ("2019-06-16", False)],
)
def test_the_longer_window_runs_from_a_sixteenth_to_a_fifteenth(day, counts):
    assert is_exempt(*history(49), *history(1, day, name="X")) == counts


def test_six_months_count_only_where_three_have_too_few_bids():
    assert is_exempt(*history(50, "2019-03-16"), *losses(100, day="2019-03-15"))
    assert not is_exempt(*history(49, "2019-03-16"), *losses(100, day="2019-03-15"))
    assert not is_exempt(*losses(50), *history(500, "2019-02-01"))


def test_a_corrected_settlement_can_end_the_exemption():
    big = list(history(1, mwh=1000, name="BIG"))
    assert is_exempt(*history(50), *big)
    assert not is_exempt(*history(50), *big, big[-1] | {"amount": 1, "revision": 1})


def test_an_override_decides_one_month_until_it_is_lifted():
    assert is_exempt(exemption(True))
    assert not is_exempt(exemption(True, month="2019-08"))
    assert not is_exempt(*history(50), exemption(False))
    assert is_exempt(*history(50), exemption(False), exemption(None, at=LATER))


def test_an_exempt_customer_needs_no_rate_but_still_owes_its_settlements():
    customer = acme(exemption(True), bid("import"), bid("import", bid_id="B2"), settled(77, bid_id="B2"))
    assert (customer.operating_requirement, customer.unpriced_terms) == (77, 0)
