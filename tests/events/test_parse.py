import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bidcredit
from bidcredit.events.messages import RejectedEvent, Source, decode_rejection, encode
from bidcredit.events.parse import check_not_future, parse_event
from bidcredit.events.refusal import Code, Refusal
from bidcredit.tariff.calendar import HOUR, instant
from tests.support.desk import award, cleared, margin, market, own
from tests.support.events import (
    RULES,
    bid,
    clock,
    completed,
    exemption,
    ham_closed,
    payment,
    posted,
    rates,
    settled,
    withdrawn,
)
from tests.support.shared import ROOT


def parse(event):
    return parse_event(event if isinstance(event, bytes) else json.dumps(event).encode(), RULES)


def without(event, field):
    return {name: value for name, value in event.items() if name != field}


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


def with_amount(text):
    return json.dumps(settled("X")).replace('"X"', text).encode()


BAD = [
    (b'{"type": "settled",', "malformed_json", None, "column 20"),
    (b"[1, 2]", "malformed_json", None, "one JSON object"),
    (b'{"type": "caf\xe9"}', "malformed_json", None, "UTF-8"),
    (b'{"type": "\\ud800"}', "malformed_json", None, "UTF-8"),
    (b'{"a":' * 40_000, "malformed_json", None, "nested too deeply"),
    (with_amount('1, "amount": 2'), "malformed_json", None, "'amount' is given twice"),
    (with_amount('1, "amount" : 2'), "malformed_json", None, "'amount' is given twice"),
    (with_amount('1, "meta": {"a" :1, "a" :2}'), "malformed_json", None, "'a' is given twice"),
    (bid("import", meta={"a": "x" * 262_144}), "too_large", None, "256 KiB"),
    (settled(1, format=2, novelty=1), "unknown_format", "format", "Upgrade bidcredit"),
    ({}, "missing_field", "type", "such as bid_submitted"),
    ({"type": "bid_submited"}, "unknown_type", "type", "Did you mean 'bid_submitted'?"),
    ({"type": ["settled"]}, "unknown_type", "type", "Use one of"),
    (without(settled(1), "amount") | {"ammount": 1}, "unknown_field", "ammount", "Did you mean 'amount'?"),
    (settled(1, zzz=1), "unknown_field", "zzz", "meta"),
    (bid("import", blocks=[{"mw": 1, "price": 1}]), "unknown_field", "blocks[0].mw", "Did you mean 'mwh'?"),
    (without(settled(1), "customer"), "missing_field", "customer", "Add it"),
    (settled(1, customer=""), "out_of_range", "customer", "at least 1"),
    (settled(1, bid_id=7), "invalid_value", "bid_id", "text in quotes"),
    (settled(1, revision=-1), "out_of_range", "revision", "greater than or equal to 0"),
    (settled(1, revision=True), "invalid_value", "revision", "whole number"),
    (settled(1, meta=nested(33)), "out_of_range", "meta", "32 levels"),
    (settled(1, meta={"a": [float("inf")]}), "invalid_value", "meta", "not JSON"),
    (bid("import", location="PJN"), "unknown_location", "location", "Did you mean 'PJM'?"),
    (bid("import", location="J"), "invalid_bid", "location", "proxy bus"),
    (bid("virtual_load", location="PJM"), "invalid_bid", "location", "load zone"),
    (bid("virtual_load", market="ham"), "invalid_bid", "market", "day-ahead only"),
    (bid("import", market="DAM"), "invalid_value", "market", "'dam' or 'ham'"),
    (bid("wheel", location="PJM"), "invalid_bid", "location", "poi and pow"),
    (bid("wheel", pow="WEST"), "invalid_value", "pow", "proxy bus"),
    (without(bid("wheel"), "pow"), "missing_field", "pow", "Add it"),
    (without(bid("export"), "location"), "missing_field", "location", "Add it"),
    (bid("export", poi="PJM"), "invalid_bid", "poi", "Give location"),
    (bid("export", cts=True), "invalid_bid", "cts", "HAM export"),
    (bid("export", market="ham", interval_mw=[1] * 4), "invalid_bid", "interval_mw", "cts"),
    (bid("import", blocks=[]), "out_of_range", "blocks", "at least 1"),
    (bid("import", *[(1, 1)] * 65), "out_of_range", "blocks", "at most 64"),
    (bid("import", (1, 1), ("-0.0001", 1)), "out_of_range", "blocks[1].mwh", "from 0 to 100,000 MWh"),
    (bid("import", ("100000.001", 1)), "out_of_range", "blocks[0].mwh", "100,000 MWh"),
    (bid("import", (1, -100_001)), "out_of_range", "blocks[0].price", "100,000 $/MWh"),
    (bid("import", (float("nan"), 1)), "invalid_value", "blocks[0].mwh", "not a number"),
    *(
        (settled(value), "invalid_value", "amount", "plain digits")
        for value in ("NaN", "1,000", "1_0", True, None, "")
    ),
    (with_amount("1e999999999"), "out_of_range", "amount", "dollars"),
    (settled("1e99999999999999999999999"), "out_of_range", "amount", "dollars"),
    (settled("9" * 5000), "out_of_range", "amount", "too long"),
    (settled(1, hour="2019-07-16T15:30:00-04:00"), "invalid_value", "hour", "not on the hour"),
    (settled(1, hour="2019-07-16T15:00:00+05:30"), "invalid_value", "hour", "not on the hour"),
    (settled(1, at="2019-07-16T15:00:00"), "invalid_value", "at", "no UTC offset"),
    (settled(1, at="2019-02-30T15:00:00Z"), "invalid_value", "at", "not a time"),
    (settled(1, at=1563303600), "invalid_value", "at", "not a time"),
    (clock("9999-12-31T23:59:59-04:00"), "out_of_range", "at", "1999 to 2199"),
    (posted(1, 1, lbmp_poi=1), "price_fields", "lbmp", "never both"),
    (without(posted(1, 1), "lbmp"), "missing_field", "lbmp", "Add lbmp"),
    (without(completed(1, (1, 2)), "lbmp_pow"), "missing_field", "lbmp_pow", "both ends"),
    (ham_closed(1, 2, 3), "out_of_range", "rtc_prices", "at least 4"),
    (rates(month="2019-13"), "invalid_value", "month", "2024-07"),
    (rates(virtual={"VSG-73": 1}), "invalid_value", "virtual", "VSG-1 to VSG-72"),
    (rates(external={"PJM": {"VSG-1": 1}}), "invalid_value", "external.PJM", "IPD-1 to IPD-18"),
    (rates(external={"MARS": {}}), "unknown_location", "external", "--locations"),
    (rates(external={"PJM": {}, "61847": {}}), "invalid_value", "external", "one bus"),
    (rates(virtual={}, external={}), "missing_field", "virtual", "no rates"),
    (own("energy_basis_set", month="2019-01"), "missing_field", "amount", "estimated_peak_mw"),
    (own("energy_charged", day="7/1/2019", amount=1), "invalid_value", "day", "2024-07-16"),
    (
        market("gas_price_posted", kind="spot", month="2019-01", price="0.00001"),
        "out_of_range",
        "price",
        "from 0.0001",
    ),
    (market("true_up_caps_set", four_month=25, final=0), "out_of_range", "four_month", "25% is 0.25"),
    (
        own("dsasp_resource_set", resource_id="R", service="reserves", zone="PJM", mw=1),
        "invalid_value",
        "zone",
        "load zone",
    ),
    (
        market("ancillary_differentials_published", first_month="2019-02", differentials={"east": 1}),
        "invalid_value",
        "first_month",
        "month before",
    ),
    (award("2019-06", 12, 1, 1), "invalid_value", "first_month", "May or a November"),
    (award("2019-05", 18, 1, 1), "invalid_value", "months", "1 to 6, 12 or 24"),
    (award("2019-09", 3, 1, 1), "invalid_value", "months", "next Capability Period"),
    (award("2019-05", 12, 1, None), "missing_field", "price", "per MW"),
    (award("2019-05", 12, 1, 1, poi=23512), "missing_field", "poi_zone", "'23512' is not known"),
    (award("2019-05", 12, 1, 1, pow_zone="K"), "invalid_value", "pow_zone", "not in LONGIL"),
    (cleared("2019-07", 1, 1, auction_month="2019-08"), "invalid_value", "auction_month", "no later than"),
    (
        cleared("2019-07", 1, 1, path={"poi": "A", "pow": "B", "prize": 1}),
        "unknown_field",
        "paths[0].prize",
        "'price'",
    ),
    (cleared("2019-07", 1, 1, nodes={"A": 1}), "invalid_value", "paths", "separate events"),
    (cleared("2019-07", 1, 1, paths=[], nodes={"A": 1, "WEST": 2}), "invalid_value", "nodes", "two names"),
    (without(margin("2019-07", 1), "factor"), "missing_field", "factor", "Monthly Margin"),
    (
        own("icap_position_set", month="2019-08", locations={"nyc": {"share": 1}}),
        "unknown_field",
        "locations.nyc.share",
        "share_mw",
    ),
    (
        own("icap_position_set", month="2019-08", locations={"ros": {"share_mw": 1}}),
        "invalid_value",
        "locations.ros",
        "'nyca'",
    ),
]


@pytest.mark.parametrize(
    ("event", "code", "field", "advice"), BAD, ids=[f"{each[2]}: {each[3]}" for each in BAD]
)
def test_a_bad_event_is_refused_with_its_field_and_the_fix(event, code, field, advice):
    with pytest.raises(Refusal) as refused:
        parse(event)
    assert (refused.value.code, refused.value.field) == (code, field)
    assert advice in refused.value.message


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("1.005", "1.01"),
        ('"-1.005"', "-1.01"),
        ("1.00499999999999999999999999999999", "1.00"),
        ("1.5e3", "1500.00"),
        ("1e-999999999", "0.00"),
        ("0e999999999", "0.00"),
        ("-0.001", "0.00"),
    ],
)
def test_numbers_are_read_as_decimals_and_rounded_half_away_from_zero(text, amount):
    assert str(parse(with_amount(text)).amount) == amount


def test_quantities_keep_three_places_and_prices_four():
    [block] = parse(bid("import", ("1.0005", "-2.00005"))).blocks
    assert (block.mwh, block.price) == (Decimal("1.001"), Decimal("-2.0001"))


def test_values_at_the_limits_are_accepted():
    assert len(parse(bid("import", *[(100_000, -100_000)] * 64, meta=nested(32))).blocks) == 64


@pytest.mark.parametrize("alias", ["N.Y.C.", "n.y.c.", "J", "j", 61761, "61761"])
def test_a_zone_is_known_by_name_letter_or_ptid(alias):
    assert parse(bid("virtual_load", location=alias)).places == ("N.Y.C.",)


def test_an_event_may_be_up_to_an_hour_ahead():
    event = parse(settled(1))
    check_not_future(event.at, instant(event.at) - HOUR)
    with pytest.raises(Refusal, match="more than an hour"):
        check_not_future(event.at, instant(event.at) - HOUR - 1)


@pytest.mark.parametrize("raw", [b"\x01" * 700 * 1024, b"\xff" * 3_000_000, b"x" * 3_000_000], ids=len)
def test_a_rejection_fits_in_a_kafka_record_and_says_if_it_was_cut(raw):
    message = encode(RejectedEvent.of(Refusal(Code.TOO_LARGE, "x"), Source("f", 1), raw))
    rejected = decode_rejection(message)
    assert len(message) < 1_000_000
    assert (rejected.original_bytes(), rejected.truncated) == (raw[: 700 * 1024], len(raw) > 700 * 1024)


VALID = [bid("wheel"), bid("export", market="ham", cts=True, interval_mw=[1] * 4), withdrawn(), posted(1, 1)]
VALID += [ham_closed(1, 1, 1, 1), completed(1, (1, 1)), settled(1), payment(1), exemption(None), rates()]
DESK = map(json.loads, (ROOT / "examples/full-desk.jsonl").read_text().splitlines())
VALID += {event["type"]: event for event in DESK}.values()
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map("{}Z".format),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=1500, deadline=None, database=None)
@given(st.sampled_from(VALID), ANY_JSON, st.data())
def test_any_value_in_any_field_is_counted_or_rejected(event, value, data):
    text = json.dumps(event | {data.draw(st.sampled_from([*event, "meta", "revision"])): value})
    result = bidcredit.replay([text], on_change=encode)
    assert [each.original for each in result.rejected] in ([], [text])
    assert not (result.rejected and result.customers)
