import json

import pytest
from msgspec.structs import replace

from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from tests.support.desk import own
from tests.support.events import RULES


def charge(**fields):
    return parse_event(json.dumps(own("ucap_charged", charge_id="A", amount=5, **fields)).encode(), RULES)


def test_a_fact_that_was_stored_before_a_field_existed_still_knows_its_repeat():
    [fact] = KeyedFacts().record(charge())
    older = replace(fact, content=fact.content.replace('"billed":false,', ""))
    assert older != fact
    facts = KeyedFacts()
    facts.restore(older)
    assert facts.record(charge()) == []
    with pytest.raises(Refusal, match="already said otherwise"):
        facts.record(charge(billed=True))
