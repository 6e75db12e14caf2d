"""`bidcredit guarantees`, and what its events do to the totals."""

import gzip
import json
from itertools import permutations

import jsonschema
import pytest

import bidcredit
from bidcredit.editions import load_rules
from bidcredit.events.guarantees import RECORD_TYPES
from bidcredit.events.messages import Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.guarantees.records import RECORDS
from bidcredit.ledger.ledger import Ledger
from bidcredit.store import layout, names
from tests.guarantees.made_up import compute, generator, offer, paid, running, scheduled, time
from tests.support.events import LATER, acme, as_lines, bid, posted, settled
from tests.support.in_process import runner
from tests.support.shared import ROOT

EVENTS, DAYS = ROOT / "examples/supplier.jsonl", ROOT / "examples/resource-days.jsonl"
SUPPLIER = "MADE-UP-SUPPLIER"
EXAMPLE = {
    "18.2": 50 * 30 + 30 * 40 + 1200 - 80 * 28,
    "18.3": 60 * 35 + 20 * 50 - 80 * 32,
    "18.4": 8 * 10 * (60 - 48) // 12,
    "18.5": 4 * 10 * (60 - 48) // 12,
    "18.6": 0,
    "18.7": 9000 * 48 // 72,
    "18.8": 4 * 100 + 3 * 150 - 7 * 80 + 500 * 7 // 10,
    "18.9": 2 * (4 * 500 - 300 - 600 - 100 - 100),
    "18.10": 60 - 20,
    "18.11": -((13 - 48) + (10 - 30) - (20 - 60)),
}


@pytest.fixture
def run(capsys, monkeypatch):
    return runner(capsys, monkeypatch)


@pytest.fixture
def log(tmp_path):
    def write(*lines):
        (tmp_path / "log.jsonl").write_bytes(as_lines(lines))
        return tmp_path / "log.jsonl"

    return write


def test_the_example_has_every_payment(run, tmp_path):
    mixed = tmp_path / "mixed.gz"
    mixed.write_bytes(gzip.compress(DAYS.read_bytes() + EVENTS.read_bytes()))
    result = json.loads(run("guarantees", EVENTS, DAYS, "--format", "json").out)
    amounts = {each["section"]: each["amount"] for each in result["payments"]}
    assert amounts == {section: f"{amount}.00" for section, amount in EXAMPLE.items()}
    assert json.loads(run("guarantees", mixed, DAYS, "--format", "json").out) == result


def test_the_page_shows_what_the_command_prints(run):
    shown = (ROOT / "docs/how-to/compute-guarantees.md").read_text().split("```console\n")[1].split("```")[0]
    printed = run("guarantees", EVENTS, DAYS).out
    for part in shown.split("\n", 1)[1].split("...\n"):
        assert part in printed


def test_the_records_fit_their_schemas():
    records = list(map(json.loads, DAYS.read_text().splitlines()))
    assert {each["type"] for each in records} == set(RECORDS) == set(RECORD_TYPES)
    for each in records:
        schema = json.loads((ROOT / f"schemas/{each['type']}.json").read_text())
        assert jsonschema.Draft202012Validator(schema).is_valid(each)
        assert not jsonschema.Draft202012Validator(schema).is_valid(each | {"other": 1})


def test_emitted_events_lower_each_amount_owed_once(run, tmp_path):
    def totals(*logs):
        result = bidcredit.replay(*logs)
        assert result.rejected == []
        found = result.customers[SUPPLIER].totals
        return found["external_settled"], found["energy_ancillary"]

    emitted = tmp_path / "credits.jsonl"
    run("guarantees", EVENTS, DAYS, "--emit", emitted)
    others = sum(EXAMPLE.values()) - EXAMPLE["18.3"]
    assert totals(EVENTS) == (2000, 40_000 * 16 // 10)
    lowered = 2000 - EXAMPLE["18.3"], (40_000 - others) * 16 // 10
    assert totals(EVENTS, emitted) == totals(emitted, EVENTS, emitted) == lowered

    explained = run("explain", SUPPLIER, "--log", EVENTS, "--log", emitted).out
    assert "-540.00  26.4.2.2(iv)  Import guarantee payments" in explained
    assert f"($40000.00 - ${others}.00) / 10" in explained

    run("guarantees", EVENTS, DAYS, emitted, "--emit", again := tmp_path / "again.jsonl")
    assert again.read_bytes() == emitted.read_bytes()


@pytest.mark.parametrize(
    ("correction", "amount"),
    [
        (bid("import", (10, 25), at=LATER), 50),
        (posted(10, 28, revision=1), 20),
        (posted(0, 28, at=time(1)), 0),
    ],
)
def test_a_corrected_import_guarantee_replaces_the_first(correction, amount):
    log = [bid("import", (10, 30)), posted(10, 20), settled(500)]
    for order in permutations([*compute(*log).events, *compute(*log, correction).events]):
        assert acme(*log, *order).totals["external_settled"] == 500 - amount


def charged(at=32):
    return {"type": "energy_charged", "at": time(at), "customer": "ACME", "day": "2019-07-16", "amount": 1000}


def test_a_corrected_record_replaces_the_first():
    first = generator({8: scheduled(50)})
    second = generator({8: scheduled(50, dam_bid=offer("self_fixed"))}, revision=1)
    assert acme(charged(), *compute(first).events).totals["energy_ancillary"] == (1000 - 250) * 16 // 10
    for order in permutations([first, second]):
        events = [*compute(*order).events, *compute(first).events]
        assert acme(charged(), *events).totals["energy_ancillary"] == 1000 * 16 // 10


def test_a_real_time_guarantee_replaces_the_one_that_the_first_release_wrote_from_the_same_record():
    day = generator({8: {"rt_starts": 1}}, {(8, 0, 60): running(50, 100)})
    overstated = {"type": "guarantee_credited", "at": day["at"], "customer": "ACME", "section": "18.4"}
    overstated |= {"resource_id": "R1", "day": day["day"], "amount": 1200}
    assert acme(charged(), overstated).totals["energy_ancillary"] == 0
    assert acme(charged(), overstated, *compute(day).events).totals["energy_ancillary"] == 1000 * 16 // 10


def test_a_guarantee_leaves_the_window_with_its_day_and_never_makes_a_component_negative():
    events = compute(generator({8: scheduled(50, -100)}), bid("import", (10, 30)), posted(10, 20)).events
    assert acme(charged(), settled(60), bid("import"), *events).operating_requirement == 0
    later = charged(24 * 11) | {"day": "2019-07-26"}
    assert acme(charged(), later, *events).totals["energy_ancillary"] == 1000 * 16 // 10


def test_guarantees_survive_the_stored_format():
    log = [bid("import", (10, 30)), posted(10, 20), settled(500), charged()]
    ledger, rules = Ledger(load_rules()), load_rules()
    for event in [*log, *compute(*log, generator({8: scheduled(50)})).events]:
        raw = encode(event)
        ledger.apply(parse_event(raw, rules), Source(), raw)
    book, restored = ledger.books["ACME"], Ledger(rules)
    stored = {names.field_of(each).encode(): layout.encode_entry(each).encode() for each in book.facts()}
    restored.restore_book("ACME", [*layout.decode_facts(stored), *book.bids.positions()], book.snapshot)
    assert restored.books["ACME"].snapshot.totals()["operating_requirement"] == 400 + 750 * 16 // 10


def test_a_respelt_record_is_a_repeat_and_a_changed_one_a_conflict(run, log):
    first = generator({8: scheduled(50)})
    respelt = generator({8: scheduled("50.0", derated=False)}, meta={"a": 1})
    respelt["hours"].reverse()
    assert paid("18.2", first, respelt) == 250
    assert "[conflict]" in run("guarantees", log(first, generator({8: scheduled(60)})), status=1).err


@pytest.mark.parametrize(("one", "seconds"), [(1.0, 1800.0), ("1", "1800"), ("1.00", "1800.0")])
def test_whole_numbers_may_be_decimals_or_text(one, seconds):
    hours = {3: scheduled(50, dam_starts=one, rt_starts=one), 8: {"rt_starts": one}}
    day = generator(hours, {(3, 0, 60): running(50), (8, 0, 30): running(50, seconds=seconds)})
    assert (paid("18.2", day), paid("18.4", day)) == (250 + 1200, 250 // 2 + 1200)


def test_a_bad_resource_is_named_and_the_others_are_computed(run, log, tmp_path):
    short = generator({}, {}, resource_id="SHORT")
    del short["hours"][5]
    path, emitted = log(short, generator({8: scheduled(50)})), tmp_path / "credits.jsonl"
    done = run("guarantees", path, "--format", "json", "--emit", emitted, status=1)
    assert done.err.startswith(
        "ACME, SHORT, 2019-07-16: 18.2, 18.4, 18.5 not computed: the hour 2019-07-16 05:00 EDT is missing."
    )
    result = json.loads(done.out)
    assert (result["payments"][0]["amount"], len(result["errors"])) == ("250.00", 3)
    assert "SHORT" not in emitted.read_text()


@pytest.mark.parametrize(
    ("hour", "message"),
    [
        ({"dam_bid": offer(startup=1)}, "hours[8].dam_bid.startup: There is no such field. Did you mean"),
        ({"rt_bid": offer(blocks=[{"mw": 1, "price": 1}])}, "blocks[0].mw: There is no such field"),
        ({"dam_ancillary": {"reserve_payment": 1}}, "Give reserve_payment and reserve_bid together"),
        ({"hour": "2019-07-16T08:00:00"}, "has no UTC offset"),
        ({"dam_starts": 1.5}, "Give a whole number"),
        ({"rt_starts": "1.5"}, "Give a whole number"),
        ({"rt_starts": True}, "Give a whole number"),
        ({"rt_starts": "-1"}, "[out_of_range]"),
    ],
)
def test_a_malformed_record_is_rejected(run, log, hour, message):
    assert message in run("guarantees", log(generator({8: hour})), EVENTS, status=1).err


def test_as_of_leaves_out_later_records(run):
    printed = run("guarantees", EVENTS, DAYS, "--as-of", "2024-07-16T00:00:00-04:00", "--format", "json").out
    assert [each["section"] for each in json.loads(printed)["payments"]] == ["18.3"]


def test_replay_says_where_a_record_belongs(run):
    assert "Give it to `bidcredit guarantees`" in run("replay", EVENTS, DAYS, status=1).err


def test_an_input_is_never_overwritten(run, log):
    path = log(generator())
    assert "already in use" in run("guarantees", path, "--emit", path, status=2).err
    assert path.read_bytes() == as_lines([generator()])


def test_names_stay_text(run, log):
    name = "\x1b[2J[bold]\nX"
    done = run("guarantees", log(generator(resource_id=name)))
    broken = generator(customer=name) | {"hours": []}
    text = done.out + run("guarantees", log(broken), EVENTS, status=1).err
    assert "\x1b" not in text
    assert text.count(r"\x1b[2J[bold]\nX") == 3 + 3 + 1  # Rows, headings and the error.
