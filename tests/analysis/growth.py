"""Prints how many times the work grows when each shape of input grows eightfold."""

import json
from functools import partial

from bidcredit.analysis.explain import describe_positions, explain_book, open_positions
from bidcredit.analysis.partial_book import partial_book_of
from bidcredit.analysis.what_if import what_if
from bidcredit.counting.submission import Submission, SubmitOptions
from bidcredit.events.base import ReceivedEvent
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.gate.decision import decide
from bidcredit.ledger.ledger import Ledger
from tests.support.events import BID_AT, RULES, clock, payment, rates
from tests.support.gate import limits
from tests.support.shapes import SHAPES, as_lines, credit, each, exports, virtuals
from tests.support.work import lines_run

SMALL, LARGE = 25, 200


def received(events):
    lines = enumerate(as_lines(events))
    return [ReceivedEvent(parse_event(raw, RULES), Source("log", n), raw) for n, raw in lines]


def apply(ledger, arrivals):
    assert not any(ledger.apply(*arrival).rejected for arrival in arrivals)
    return ledger


def opened(*events):
    return apply(Ledger(RULES), received([rates(), clock(BID_AT), *events]))


def counting(events):
    return partial(apply, opened(credit(1000)), received(events))


def checking(events):
    """The credit covers about half of them."""
    totals = counting(events[: len(events) // 2])().books["ACME"].snapshot.totals()
    book = opened(credit(str(totals["operating_requirement"] + totals["bidding_requirement"]))).books["ACME"]
    batch = received(events)

    def check():
        result, _ = what_if(partial_book_of(book, None), batch)
        assert {bid.fits for bid in result.bids} > {False}

    return check


def deciding(events, *limited):
    book = opened(credit(10**9), *limited).books["ACME"]
    lines = [(arrival.source, arrival.raw) for arrival in received(events)]
    [request] = Submission(lines, SubmitOptions("batch", "", True), RULES, book.clock.now).requests

    def submit():
        assert decide(book, request, None, 0).outcome == "partly_accepted"

    return submit


def explaining(events):
    book = counting(events)().books["ACME"]
    return lambda: (explain_book(book), describe_positions(book, open_positions(book)))


WORK = {name: lambda n, shape=shape: counting(shape(n)) for name, shape in SHAPES.items()} | {
    "a check of exports": lambda n: checking(exports(n, 2)),
    "a check of TCC bids": lambda n: checking(SHAPES["TCC bids"](n)),
    "a check of refunds": lambda n: checking(each(n, lambda i: payment(-5, payment_id=f"P{i}"))),
    "the gate, over a limit in dollars": lambda n: deciding(exports(n, 2), limits(max_requirement=200 * n)),
    "the gate, over a limit in MW": lambda n: deciding(virtuals(n), limits(max_location_mw=n // 2)),
    "explaining a slot": lambda n: explaining(exports(n, 1)),
}

if __name__ == "__main__":
    print(json.dumps({name: lines_run(work(LARGE)) / lines_run(work(SMALL)) for name, work in WORK.items()}))
