import json
from random import Random

import pytest

from bidcredit.editions import EDITIONS, load_rules
from bidcredit.events.messages import Source
from bidcredit.events.parse import parse_event
from bidcredit.ledger.ledger import Ledger
from tests.support import naive_components
from tests.support.events import replay
from tests.support.random_desk import random_desk

# nyiso-2023 changes only the support rates, which these components do not use.
TEXTS = [name for name in EDITIONS if name != "nyiso-2023"]


def not_zero(totals):
    return {name: amount for name, amount in totals.items() if amount and name != "operating_requirement"}


@pytest.mark.parametrize("tariff", TEXTS)
@pytest.mark.parametrize("seed", range(12))
def test_any_order_and_any_repeats_give_the_same_totals(seed, tariff):
    random = Random(seed)
    log = random_desk(random)
    reference = replay(log, tariff=tariff)
    assert reference.rejected == []
    for _ in range(2):
        again = log + random.choices(log, k=len(log) // 2)
        random.shuffle(again)
        result = replay(again, tariff=tariff)
        assert result.rejected == []
        assert result.customers == reference.customers


@pytest.mark.parametrize("tariff", TEXTS)
@pytest.mark.parametrize("seed", range(20))
def test_running_totals_equal_a_naive_recomputation_after_every_event(seed, tariff):
    log, rules = random_desk(Random(seed)), load_rules(tariff)
    ledger = Ledger(rules)
    for count, event in enumerate(log, start=1):
        raw = json.dumps(event).encode()
        assert not ledger.apply(parse_event(raw, rules), Source("test", count), raw).rejected
        running = {customer: not_zero(book.snapshot.cents) for customer, book in ledger.books.items()}
        expected = naive_components.totals(log[:count], tariff)
        assert running == {customer: not_zero(totals) for customer, totals in expected.items()}, event
