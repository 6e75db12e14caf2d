import csv
import json
import math
import re
from collections import defaultdict
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from random import Random

import openpyxl
import pytest

import bidcredit
from tests.support.commands import refusal, run
from tests.support.events import HOUR, as_lines, bid, completed, exemption, payment, posted, rates, settled
from tests.support.random_desk import random_desk
from tests.support.random_logs import estimated_log, random_log
from tests.support.shared import ROOT, expected, shared

DESK = ROOT / "examples/full-desk.jsonl"
FUNCTIONS = {
    "Max": max,
    "Min": min,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "ln": math.log,
    "abs": abs,
    "e": math.e,
}


def worked_out(formula):
    """As a reader with a calculator would."""
    return eval(re.sub(r"\$| MWh| MW| days", "", formula).replace(" x ", " * ") or "0", dict(FUNCTIONS))


def assert_adds_up(explanation, totals):
    sums = defaultdict(Decimal)
    for term in explanation.terms + explanation.bidding_terms:
        sums[term.total] += term.amount
        assert worked_out(term.formula) == pytest.approx(float(term.amount), abs=0.00501), term
        assert term.subject
    assert sum(term.amount for term in explanation.terms) == totals["operating_requirement"]
    for name, amount in totals.items():
        assert name == "operating_requirement" or sums[name] == amount


def assert_change_adds_up(change, before, after):
    assert (change.before, change.after) == (before, after)
    for parts in (change.causes, change.steps):
        for name in before.keys() - {"operating_requirement"}:
            assert sum(each.amount for each in parts if each.total == name) == after[name] - before[name]


def test_a_real_season_adds_up_to_a_separate_implementations_totals():
    log, moments = shared("cases/autumn-2019.jsonl"), list(expected("autumn-2019").items())[1:3]
    totals = {
        time: {name: Decimal(amount) for name, amount in each["CUST-01"].items()} for time, each in moments
    }
    for time in totals:
        assert_adds_up(bidcredit.explain("CUST-01", log=log, as_of=time), totals[time])
    for start, end in pairwise(totals):
        change = bidcredit.explain_change("CUST-01", start, end, log=log)
        assert_change_adds_up(change, change.before | totals[start], change.after | totals[end])


def test_the_full_desk_adds_up():
    explanation = json.loads(run("explain", "MADE-UP-DESK", "--log", DESK, "--format", "json").stdout)
    assert sum(Decimal(term["amount"]) for term in explanation["terms"]) == Decimal("690922.50")
    assert sum(Decimal(term["amount"]) for term in explanation["bidding_terms"]) == 82_500
    assert all(term["section"].startswith("26.4.") for term in explanation["terms"])
    change = bidcredit.explain_change(
        "MADE-UP-DESK", "2023-01-01T00:00:00Z", "2024-07-24T16:00:00Z", log=DESK
    )
    assert sum(each.amount for each in change.causes) == Decimal("690922.50") + 82_500


@pytest.mark.parametrize("seed", range(21))
def test_every_formula_gives_its_amount_and_every_change_adds_up(seed):
    random, tariff = Random(seed), ["nyiso-2017", "nyiso-2015", "nyiso-2010"][seed % 3]
    for log in (random_log(random, positions=25), random_desk(random), estimated_log(random)):
        end = max(datetime.fromisoformat(event["at"]) for event in log)
        start = end - timedelta(hours=random.choice([3, 30, 3000]))
        before, after = (bidcredit.replay(log, as_of=time, tariff=tariff).customers for time in (start, end))
        for name, customer in after.items():
            assert_adds_up(bidcredit.explain(name, log=log, as_of=end, tariff=tariff), customer.totals)
            earlier = before[name].totals if name in before else dict.fromkeys(customer.totals, 0)
            assert_change_adds_up(
                bidcredit.explain_change(name, start, end, log=log, tariff=tariff), earlier, customer.totals
            )


def test_a_term_has_its_section_phase_formula_rate_and_mark():
    log = [rates(month="2019-06"), bid("export", (10, 100)), bid("export", (20, 40), bid_id="B2")]
    [term] = bidcredit.explain("ACME", log=log).terms
    assert (term.section, term.phase, term.bid_ids, term.mark) == (
        "26.4.2.2.2(1)",
        "dam_bid",
        ["B1", "B2"],
        "provisional",
    )
    assert term.formula == "Max(10 MWh x $100.00, 30 MWh x $40.00, 30 MWh x $25.00, 0)"
    assert [(each.group, each.rate, each.table) for each in term.rates] == [("EPD-3", 25, "2019-06")]


@pytest.mark.parametrize(
    ("events", "mark", "words"),
    [
        ([bid("import", location="NPX")], "unpriced", "Import at NPX"),
        ([posted(1, 1)], "waiting", "waiting for its submission"),
        ([bid("import", at="2019-07-01T00:00:00Z")], "not_yet_counted", "$400.00 from 2019-07-12 05:00 EDT"),
        ([bid("export", market="ham", cts=True)], "not_yet_counted", "HAM close"),
        ([bid("import"), exemption(True)], "exempt", "exempt for 2019-07"),
    ],
)
def test_what_does_not_count_is_listed_with_the_reason(events, mark, words):
    [term] = bidcredit.explain("ACME", log=[rates(), *events]).terms
    assert (term.mark, term.amount, words in term.subject) == (mark, 0, True)


def test_a_floor_is_a_term():
    terms = bidcredit.explain("ACME", log=[bid("wheel"), settled(100), payment(250)]).terms
    assert [(each.subject, each.amount) for each in terms] == [
        ("Settlements", 100),
        ("Payments", -250),
        ("Net amount owed: floor at zero", 150),
    ]


LIFE = [rates(), bid("import", (100, 1), at="2019-07-08T09:00:00-04:00"), posted(60, 42), completed(10, 90)]
OTHER = bid("wheel", (1, 5), bid_id="W", at="2019-07-13T00:00:00-04:00")
PERIOD = ["--from", "2019-07-09T00:00:00Z", "--to", "2019-07-16T00:00:00Z"]


def test_a_change_is_put_down_to_its_causes_and_time_is_one():
    change = bidcredit.explain_change("ACME", PERIOD[1], PERIOD[3], log=[*reversed(LIFE), OTHER])
    assert [(each.total, each.cause, each.amount) for each in change.causes] == [
        ("import", "clock_advanced", 4000),
        ("import", "dam_posted", -1600),
        ("wheel", "bid_submitted", 5),
    ]


def test_live_explanations_are_those_of_the_log(live):
    live.start_worker()
    for event in (*LIFE, OTHER, settled(1980)):
        live.feed([event])
    log = [*LIFE, OTHER, settled(1980)]
    assert bidcredit.explain("ACME", settings=live.settings) == bidcredit.explain("ACME", log=log)
    one = bidcredit.explain("ACME", bid_id="B1", hour=HOUR, settings=live.settings)
    assert [each.what for each in one.facts][1:] == [
        "DAM posting: 60 MWh at $42.00",
        "Completion: 10 MWh at $90.00",
        "Settlement: $1980.00",
    ]
    assert ([each.phase.new for each in one.history], one.terms) == (
        ["dam_posted", "completed", "settled"],
        [],
    )
    assert (
        live.run("explain", "ACME", *PERIOD).stdout
        == run("explain", "ACME", *PERIOD, "--log", "-", stdin=as_lines(log)).stdout
    )
    assert "no customer 'acme'" in live.refusal("explain", "acme")
    assert "no bid 'B9'" in live.refusal("explain", "ACME", "--bid", "B9")


def test_users_text_is_never_a_formula_in_a_workbook_or_csv(tmp_path):
    name, bid_id = "=1+1", '@SUM(A1)*cmd|"x"'
    log = as_lines([bid("wheel", (10, 7), customer=name, bid_id=bid_id)])
    for flags in ([], PERIOD):
        for suffix in ("xlsx", "csv"):
            run("explain", name, "--log", "-", *flags, "--output", tmp_path / f"out.{suffix}", stdin=log)
        cells = [
            cell
            for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")
            for row in sheet.rows
            for cell in row
        ]
        assert {cell.data_type for cell in cells} == {"s", "n"}
        assert any(str(cell.value).startswith(bid_id) for cell in cells)
        assert 70 in [cell.value for cell in cells]
        _, row = csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
        assert any(cell.startswith(f"'{bid_id}") for cell in row)
        assert row[-1] == "70.00"
    assert "Give --from with --to" in refusal("explain", name, "--log", DESK, *PERIOD[:2])
