"""What the gate stores: all of it or none, and in a form that later releases must go on reading."""

import json
from hashlib import sha256

import pytest
from cramjam import zstd

from bidcredit import BidcreditError
from bidcredit.counting.submission import Submission, SubmitOptions
from bidcredit.database import gating
from bidcredit.events.messages import Source, encode
from bidcredit.events.verdicts import decode_verdict
from bidcredit.gate.request import MOST_BYTES, booked_lines, unpacked
from tests.support.events import RULES, bid
from tests.support.gate import opening, supply

REQUEST = (
    b'{"type":"batch_submitted","customer":"ACME","batch_id":"X","digest":"d","by":"desk","rows":['
    b'{"type":"bid_withdrawn","customer":"ACME","bid_id":"A","hour":"2019-07-16T15:00:00-04:00","market":"dam"},'
    b'{"type":"bid_withdrawn","customer":"ACME","bid_id":"s:import:PJM","hour":"2019-07-16T15:00:00-04:00",'
    b'"market":"dam","meta":{"id_derived":true}}],"in_order":true,"amends":true}'
)
VERDICT = (
    b'{"format":1,"customer":"ACME","batch_id":"X","digest":"d","at":"2019-07-14T09:00:00-04:00","by":"desk",'
    b'"outcome":"partly_accepted","rows":2,"fitting_rows":[1],"renumbered":{"1":3},"revision":4}'
)


def submission(*bids, batch_id="X"):
    lines = [(Source("bids", n), encode(each)) for n, each in enumerate(bids, 1)]
    return Submission(lines, SubmitOptions(batch_id, "desk"), RULES, 0)


@pytest.mark.parametrize("request_", [REQUEST, bytes(zstd.compress(REQUEST))], ids=["plain", "compressed"])
def test_a_stored_request_and_verdict_say_what_was_booked(request_):
    booked, verdict = (
        json.loads(raw) for _, raw in booked_lines(unpacked(request_), decode_verdict(VERDICT))
    )
    assert (booked["bid_id"], booked["at"], booked["revision"]) == (
        "s:import:PJM~3",
        "2019-07-14T09:00:00-04:00",
        4,
    )
    assert verdict["verdict"] == json.loads(VERDICT)


def test_a_batchs_digest_is_that_of_what_its_rows_mean():
    """If this changes, a retry of an earlier release's batch is taken for other content."""
    meaning = (
        '[{"ACME":[["A",false,1563303600000000,"dam","virtual_supply",["N.Y.C."],'
        '{"at":0,"revision":0,"blocks":[[200000,1500]]}]]},[],false,false]'
    )
    assert submission(supply("A", 1.5)).requests[0].digest == sha256(meaning.encode()).hexdigest()[:32]


def test_a_record_that_unpacks_too_far_or_is_cut_short_is_no_request():
    padded = REQUEST[:-1] + b" " * MOST_BYTES + b"}"
    for record in (bytes(zstd.compress(padded)), bytes(zstd.compress(REQUEST))[:-9], REQUEST[:-9]):
        assert unpacked(record) is None


def test_a_full_disk_gives_no_verdict_and_books_nothing(desk):
    desk.feed(*opening())
    batch = submission(*(bid("wheel", (1, 1), bid_id=f"W{n}") for n in range(900)))
    with desk.open() as database:
        for pages in (1, 1_000_000):
            with database.writing() as transaction:
                transaction.connection.execute(f"PRAGMA max_page_count = {pages}")
            if pages == 1:
                with pytest.raises(BidcreditError, match="disk is full"):
                    gating.submit(database, batch)
                assert desk.requirement() == "0.00"
        assert (gating.submit(database, batch).accepted, desk.requirement()) == (True, "900.00")
