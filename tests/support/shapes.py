"""Made-up inputs of one shape each, in any size, on which work could outgrow size."""

import json
from datetime import datetime, timedelta
from random import Random

from tests.support import events as make
from tests.support.events import BID_AT, bid
from tests.support.gate import NEXT_WEEK, limits


def exports(n, blocks=16, **fields):
    """At one hour and location. Their prices all but never repeat."""
    random = Random(n)

    def block():
        return f"{random.uniform(0.1, 9):.1f}", f"{random.uniform(1, 200):.4f}"

    return [bid("export", *(block() for _ in range(blocks)), bid_id=f"B{i}", **fields) for i in range(n)]


def virtuals(n, **fields):
    return [
        bid(("virtual_supply", "virtual_load")[i % 3 == 0], (1, 9), bid_id=f"B{i}", **fields)
        for i in range(n)
    ]


def fact(name, **fields):
    return {"type": name, "at": BID_AT, "customer": "ACME", **fields}


def credit(amount, credit_id="LINE", **fields):
    return fact("credit_posted", credit_id=credit_id, kind="collateral", amount=amount, **fields)


def tcc_bid(i, **fields):
    terms = {"side": "bid", "mw": 1, "price": 900 + i, "first_month": "2019-11", "months": 12}
    return fact("tcc_bid_submitted", bid_id=f"T{i}", **terms | fields)


def award(i, **fields):
    terms = {"poi": "WEST", "pow": "N.Y.C.", "mw": 10, "first_month": "2019-08", "months": 1, "price": 2100}
    return fact("tcc_awarded", tcc_id=f"T{i}", **terms | fields)


def each(n, *builders):
    return [build(i) for build in builders for i in range(n)]


def minute(i):
    return (datetime.fromisoformat(BID_AT) + timedelta(minutes=i)).isoformat()


def as_lines(events):
    return [json.dumps(event).encode() for event in events]


def _lives(bids):
    return bids + each(
        len(bids),
        lambda i: make.posted(1 + i % 7, 30, bid_id=f"B{i}"),
        lambda i: make.completed(i % 5, 40, bid_id=f"B{i}"),
        lambda i: make.settled(i, bid_id=f"B{i}", at="2019-07-29T08:00:00-04:00"),
    )


def _of_sub_accounts(bids):
    return [event | {"sub_account": f"S{i}"} for i, event in enumerate(bids)]


def _cts(n):
    bids = exports(n, 1, market="ham", cts=True)
    return bids + each(n, lambda i: make.ham_closed(30, 31, 32, 33 + i, bid_id=f"B{i}"))


def _imports(n):
    return each(n, lambda i: bid("import", bid_id=f"B{i}"))


def _prices_again(n):
    postings = each(n, lambda i: make.prices("dam", {"PJM": 30}, revision=i))
    return [make.default_estimates(), *_imports(n), *postings]


SHAPES = {
    "exports": exports,
    "exports withdrawn": lambda n: exports(n, 4) + each(n, lambda i: make.withdrawn(bid_id=f"B{i}")),
    "exports not yet counted": lambda n: exports(n, 4, hour=NEXT_WEEK),
    "exports with no rate": lambda n: _lives(exports(n, 1, location="NPX")),
    "hour-ahead exports, then postings": lambda n: _lives(exports(n, 4, market="ham") + exports(n, 1))[
        : 3 * n
    ],
    "CTS exports": _cts,
    "virtual bids' lives": lambda n: _lives(virtuals(n)),
    "imports' lives": lambda n: _lives(_imports(n)),
    "a sub-account for each bid": lambda n: _lives(_of_sub_accounts(exports(n, 2))),
    "revisions of a bid": lambda n: each(n, lambda i: bid("export", (i, 9), revision=i)),
    "waiting facts, then their bids": lambda n: _lives(virtuals(n))[: 2 * n][::-1],
    "bids, then ticks": lambda n: virtuals(n) + each(n, lambda i: make.clock(minute(i))),
    "bids, then their prices again and again": _prices_again,
    "bids, then their rates again and again": lambda n: (
        _imports(n) + each(n, lambda i: make.rates(revision=i + 1))
    ),
    "payments": lambda n: each(n, lambda i: make.payment(1, payment_id=f"P{i}", sub_account=f"S{i}")),
    "limits": lambda n: each(n, lambda i: limits(sub_account=f"S{i}", max_bid_mw=5)),
    "TCC bids": lambda n: each(n, tcc_bid),
    "authorizations": lambda n: each(
        n,
        lambda i: fact(
            "bidding_authorization_set", purpose="tcc", auction_id=f"A{i}", amount=9000, last_day="2019-09-01"
        ),
        lambda i: tcc_bid(i, auction_id=f"A{i}"),
    ),
    "TCCs": lambda n: each(n, award, lambda i: fact("tcc_paid", tcc_id=f"T{i}")),
    "UCAP charges": lambda n: each(
        n, lambda i: fact("ucap_charged", charge_id=f"C{i}", amount=5, billed=True)
    ),
    "resources": lambda n: each(
        n, lambda i: fact("dsasp_resource_set", resource_id=f"R{i}", service="reserves", zone="G", mw=4)
    ),
}
