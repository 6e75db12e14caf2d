"""A check tries each event and takes back those that do not fit, whatever their type."""

from random import Random

import pytest

from bidcredit.analysis.explain import explain_book
from bidcredit.events.base import CustomerEvent
from bidcredit.ledger.ledger import Ledger
from tests.ledger.bids.test_large_slots import read
from tests.support.events import RULES, clock
from tests.support.random_desk import random_desk
from tests.support.random_logs import random_log


def explained(book):
    book.announce()
    explanation = explain_book(book)
    return explanation.totals, explanation.credit, explanation.terms, explanation.bidding_terms


@pytest.mark.parametrize("seed", range(9))
def test_a_book_is_as_if_the_events_that_were_taken_back_had_never_come(seed):
    random = Random(seed)
    log = [read(each) for each in (random_desk if seed % 3 else random_log)(random)]
    tried, plain = Ledger(RULES), Ledger(RULES)
    for ledger in tried, plain:
        ledger.apply(*read(clock(max(event.at for event, _, _ in log).isoformat())))
    for arrival in log:
        book = isinstance(arrival[0], CustomerEvent) and tried.books.get(arrival[0].customer)
        if book:
            take_back = book.way_back_from(arrival[0])
            book.apply(*arrival)
            take_back()
            assert explained(book) == explained(plain.books[book.customer])
        if random.random() < 0.8:
            for ledger in tried, plain:
                ledger.apply(*arrival)
