"""The quick reading of positions' events must agree with the models, which are the contract."""

import json
import re
from datetime import UTC, datetime, timedelta, timezone
from decimal import ROUND_HALF_UP, Decimal
from random import Random

import pytest

from bidcredit.events.lifecycle import PositionEvent
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import UNIT_PRICE
from bidcredit.ledger.changes.totals_change import cause_of
from bidcredit.ledger.facts.reading import position_update_of, read_event, read_quickly
from bidcredit.ledger.ledger import Ledger
from bidcredit.tariff.calendar import instant
from tests.support.desk import own
from tests.support.events import RULES, bid, completed, ham_closed, posted, settled, withdrawn
from tests.support.random_logs import random_log

PLAIN = [
    *(bid(kind) for kind in ("import", "export", "wheel", "virtual_supply", "virtual_load")),
    bid("export", (5, "-1.5"), (2.25, 90), market="ham", location=24065, revision=3, format=1),
    bid("export", market="ham", cts=True),
    bid("import", cts=False, revision=0, meta={}, bid_id='a "made-up" \N{EURO SIGN}'),
    bid("export", market="ham", cts=True, interval_mw=[1, 2, "3.5", 0]),
    bid("wheel", market="ham", meta={"desk": "made up", "lot": 1.5}),
    withdrawn(market="dam"),
    withdrawn(market="ham"),
    posted(10, 30),
    posted(10, (20, 30)),
    completed(5, "-3.00005"),
    completed(5, (1, 2)),
    ham_closed(1, 2, 3, 4),
    settled("-12.345"),
]
FIELDS = sorted({"other", *(name for event in PLAIN for name in event)})
VALUES = [
    *(None, True, False, 0, 1, 2, -1, 1.0, 100_000, 100_001, 2**53, 61761, "", " ", "1", "1.", "-.5", "1e2"),
    *(
        "\N{ARABIC-INDIC DIGIT ONE}",
        "1_0",
        "-0.0001",
        "100000.0001",
        "x" * 256,
        "x" * 257,
        "dam",
        "ham",
        "DAM",
    ),
    *(
        "import",
        "export",
        "wheel",
        "virtual_load",
        "pjm ",
        "J",
        "MARS",
        "settled",
        "dam_posted",
        "bid_withdrawn",
    ),
    *("2019-07-16t19:00z", "2019-07-16T15:30:00-04:00", "2019-07-16T15:00:00", "1998-12-31T00:00:00Z"),
    *([], [1] * 3, [1] * 4, [-1] * 4, [None] * 4, [1] * 5, {}, {"a": [float("nan")]}, [{}], [[1, 2]]),
    *([{"mwh": 1, "price": 2}] * count for count in (1, 64, 65)),
    *([{"mwh": 1}], [{"mwh": 1, "cost": 2}], [{"mwh": 1, "price": 2, "other": 3}], [{"mwh": -1, "price": 2}]),
]


def verdict(read, event):
    try:
        found = read(event if isinstance(event, bytes) else json.dumps(event).encode(), RULES)
    except Refusal as refusal:
        return refusal.code, refusal.field, refusal.message
    update = position_update_of(found) if isinstance(found, PositionEvent) else found
    times = found.at.isoformat(), update.at_instant, update.hour_instant
    return (
        encode(cause_of(found)),
        times,
        found.topic,
        update.customer,
        update.attribute,
        update.fact,
        update.kind,
        update.places,
    )


@pytest.mark.parametrize("event", PLAIN)
def test_an_ordinary_event_needs_no_model(event):
    assert read_quickly(json.dumps(event).encode(), RULES) is not None
    assert verdict(read_event, event) == verdict(parse_event, event)


@pytest.mark.parametrize("event", PLAIN)
def test_any_field_changed_or_left_out_is_judged_as_the_models_judge_it(event):
    changed = [event | {field: value} for field in FIELDS for value in VALUES]
    shortened = [{name: value for name, value in event.items() if name != field} for field in event]
    for each in changed + shortened:
        assert verdict(read_event, each) == verdict(parse_event, each), each


@pytest.mark.parametrize("event", PLAIN)
@pytest.mark.parametrize("customer", ["ACME", "Made Up, Inc.", r"Made Up\u002c Inc."])
def test_a_key_that_is_given_twice_is_refused_at_any_depth(event, customer):
    text = json.dumps(event | {"customer": "NAME"}).replace("NAME", customer)
    assert read_quickly(text.encode(), RULES).customer == json.loads(f'"{customer}"')
    members = list(re.finditer(r'"\w+": ("(\\.|[^"\\])*"|[\w.]+)', text))
    assert len(members) > 4
    for member in members:
        twice = f"{text[: member.end()]}, {text[member.start() :]}"
        assert verdict(read_event, twice.encode())[0] == "malformed_json", twice


@pytest.mark.parametrize("seed", range(3))
def test_damaged_bytes_are_judged_as_the_models_judge_them(seed):
    random = Random(seed)
    for _ in range(3000):
        raw = bytearray(json.dumps(random.choice(PLAIN)).encode())
        place = random.randrange(len(raw))
        raw[place : place + random.randrange(3)] = random.choices(
            b' ",.-+:019eE{}[]\\\xff', k=random.randrange(3)
        )
        assert verdict(read_event, bytes(raw)) == verdict(parse_event, bytes(raw)), raw


@pytest.mark.parametrize("text", ["", "-", ".", "-.", "1.2.", "1.2.3", "1..2", "--1", "1-", " 1", "1,000"])
def test_text_that_only_resembles_a_number_is_refused(text):
    with pytest.raises(Refusal, match="is not a number"):
        UNIT_PRICE.units(text)


def test_a_number_is_read_as_decimal_arithmetic_reads_it():
    random = Random(1)
    for _ in range(3000):
        fraction = "".join(random.choices("0459", k=random.randrange(7)))
        text = f"{random.choice(['', '-', '+'])}{random.randrange(10 ** random.randint(1, 5))}.{fraction}"
        assert UNIT_PRICE.units(text) == int((Decimal(text) * 10_000).quantize(1, ROUND_HALF_UP)), text


def test_an_instant_is_the_time_since_1970_at_any_offset():
    random, microsecond = Random(1), timedelta(microseconds=1)
    for _ in range(1000):
        since, zone = random.randrange(7 * 10**15), timezone(timedelta(minutes=random.randint(-1439, 1439)))
        assert instant((datetime(1970, 1, 1, tzinfo=UTC) + since * microsecond).astimezone(zone)) == since


@pytest.mark.parametrize("seed", range(10))
def test_a_change_is_written_as_its_class_would_be(seed):
    random, ledger, changes = Random(seed), Ledger(RULES), []
    log = random_log(random)
    credit = {"customer": log[-1].get("customer", "ACME"), "kind": "collateral"}
    log.insert(len(log) // 2, own("credit_posted", credit_id="A", amount="500.05") | credit)
    log.append(own("credit_posted", credit_id="B", amount=9, component="tcc") | credit)
    for event in [*log, *(each | {"customer": credit["customer"], "bid_id": "new"} for each in PLAIN)]:
        raw = json.dumps(event).encode()
        changes += ledger.apply(read_event(raw, RULES), Source(), raw).changes
    assert changes
    for change in changes:
        message, totals = change.message(2), change.after.totals()
        assert change.encoded(2) == encode(message)
        assert message.totals == {name: amount for name, amount in totals.items() if amount}
        assert message.credit == change.after.credit()
