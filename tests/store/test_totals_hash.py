from random import Random

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.ledger.facts.reading import read_event
from bidcredit.ledger.ledger import Ledger
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.store.totals_hash import decode_snapshot, snapshot_fields
from tests.support.desk import credit
from tests.support.events import RULES
from tests.support.random_logs import random_log


@pytest.mark.parametrize("seed", range(10))
def test_writing_what_has_moved_leaves_the_hash_as_writing_it_all_would(seed):
    random, ledger = Random(seed), Ledger(RULES)
    log = random_log(random, customers=("ACME",))
    for revision in range(4):
        posted = credit(random.choice([0, 500, 5000, 50_000]), revision=revision)
        log.insert(random.randrange(len(log)), posted)
    fields, stored, left_out = {}, None, 0
    for raw in map(encode, log):
        for book in ledger.apply(read_event(raw, RULES), Source(), raw).books:
            written = snapshot_fields(book.snapshot, stored)
            fields, stored = fields | written, book.snapshot
            assert fields == snapshot_fields(book.snapshot)
            left_out += len(fields) - len(written)
    assert left_out


def test_totals_that_have_lost_a_field_are_not_read_as_zero():
    fields = {name.encode(): text.encode() for name, text in snapshot_fields(TotalsSnapshot({})).items()}
    del fields[b"wheel"]
    with pytest.raises(BidcreditError, match=r"'ACME' in Redis have lost their field 'wheel'.*rebuild"):
        decode_snapshot("ACME", fields)
