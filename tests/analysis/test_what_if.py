import asyncio
import json
import subprocess
import sys
from random import Random

import pytest

import bidcredit
from bidcredit.store.store import open_store
from tests.support.commands import refusal, run
from tests.support.desk import credit, own
from tests.support.events import LATER, as_lines, bid, clock, posted, rates, withdrawn
from tests.support.random_desk import random_desk
from tests.support.random_logs import random_log
from tests.support.shared import ROOT
from tests.support.stored import fill_store


def check(book, *batch, **options):
    return bidcredit.check(batch, log=[rates(), *book], **options).customers["ACME"]


def split(seed):
    """A book, and a batch of its events. Most batches are bids alone, as a trader's are."""
    random = Random(seed)
    log = random_log(random, positions=30) + (random_desk(random) if seed % 6 == 0 else [])
    log += [credit(random.randrange(40_000), customer=name) for name in ("ACME", "BOLT")]
    eligible = [
        each for each in log if "customer" in each and (seed % 3 == 0 or each["type"].startswith("bid_"))
    ]
    batch = random.sample(eligible, random.randint(1, 12))
    return [each for each in log if each not in batch or random.random() < 0.1], batch


def assert_is_as_if_submitted(result, book, batch):
    before, after = bidcredit.replay(book).customers, bidcredit.replay(book, batch).customers
    assert result.rejected == []
    assert result.customers.keys() == {each["customer"] for each in batch}
    for name, checked in result.customers.items():
        assert (checked.after, checked.credit_after) == (after[name].totals, after[name].credit)
        assert checked.unpriced_terms == after[name].unpriced_terms
        assert checked.before == before[name].totals if name in before else not any(checked.before.values())
        moved = sum(
            checked.after[each] - checked.before[each]
            for each in ("operating_requirement", "bidding_requirement")
        )
        assert sum(each.cost for each in checked.bids) + checked.cost_of_time == moved


@pytest.mark.parametrize("seed", range(120))
def test_check_gives_the_totals_that_submitting_would(seed):
    book, batch = split(seed)
    assert_is_as_if_submitted(bidcredit.check(batch, log=book), book, batch)


@pytest.mark.parametrize("seed", range(40))
def test_a_live_check_gives_them_too_and_writes_nothing(bare, seed):
    async def fill():
        async with open_store(bare.settings) as store:
            await fill_store(store, bare.settings.prefix, book)

    book, batch = split(seed)
    asyncio.run(fill())
    writes = bare.redis.info("persistence")["rdb_changes_since_last_save"]
    result = bidcredit.check(batch, settings=bare.settings)
    assert bare.redis.info("persistence")["rdb_changes_since_last_save"] == writes
    assert_is_as_if_submitted(result, book, batch)
    assert result == bidcredit.check(batch, log=book)


@pytest.mark.parametrize("seed", range(40))
def test_the_bids_said_to_fit_add_no_shortfall_when_submitted_alone(seed):
    book, batch = split(3 * seed + 1)
    book.append(clock(max(each["at"] for each in batch)))
    before = bidcredit.replay(book).customers
    for name, checked in bidcredit.check(batch, log=book).customers.items():
        fitting = [batch[each.source.line - 1] for each in checked.bids if each.fits is not False]
        assert bidcredit.replay(book, fitting).customers[name].credit.headroom >= min(
            before[name].credit.headroom, 0
        )


def test_marginal_costs_take_pooling_and_netting_into_account():
    book = [bid("export", (10, 100)), bid("virtual_load", (70, 1), bid_id="V1")]
    batch = [
        bid("export", (20, 40), bid_id="E2"),
        *(bid("virtual_supply", (30, 1), bid_id=name) for name in "ST"),
    ]
    # The curve goes from 1,000 to 1,200. Supply of 1,800 hides behind load of 2,450, and 3,600 does not.
    assert [each.cost for each in check(book, *batch).bids] == [200, 0, 1150]
    assert check(book, withdrawn()).cost == -1000


def test_a_batch_that_does_not_fit_says_by_how_much_and_which_bids_do():
    batch = [bid("wheel", (1, price), bid_id=str(price)) for price in (600, 500, 300, 101, 100)]
    checked = check([credit(1000)], *batch)
    assert (checked.fits, checked.shortfall) == (False, 601)
    assert [each.fits for each in checked.bids] == [True, False, True, False, True]
    assert check([credit(1601)], *batch).fits is True

    tcc_bid = own(
        "tcc_bid_submitted", bid_id="T", side="bid", mw=1, price=0, first_month="2019-11", months=12
    )
    assert [each.fits for each in check([credit(1000)], batch[0], tcc_bid, batch[2]).bids] == [
        True,
        False,
        True,
    ]


def test_a_bid_that_is_left_out_does_not_pool_with_later_ones():
    batch = [bid("export", (100, 50), bid_id="BIG"), bid("export", (10, 50), bid_id="SMALL")]
    assert [each.fits for each in check([credit(500)], *batch).bids] == [False, True]


def test_a_bid_beyond_the_three_day_rule_costs_nothing_yet_and_says_what_it_will():
    checked = check([credit(300)], bid("import", (10, 1), at="2019-07-08T09:00:00-04:00"))
    assert (checked.cost, checked.fits, checked.eventual_cost, checked.eventual_shortfall) == (
        0,
        True,
        400,
        100,
    )
    assert checked.bids[0].counts_from.isoformat() == "2019-07-12T05:00:00-04:00"


def test_what_time_alone_brings_in_is_charged_to_no_bid():
    checked = check(
        [bid("import", (10, 1), at="2019-07-08T09:00:00-04:00")], bid("wheel", (1, 5), bid_id="W")
    )
    assert (checked.cost, checked.cost_of_time, checked.after["operating_requirement"]) == (5, 400, 405)


def test_whether_it_fits_is_unknown_without_credit_or_without_a_rate():
    assert check([], bid("wheel")).fits is None
    unpriced = check([credit(1000)], bid("import", location="NPX"))
    assert (unpriced.fits, unpriced.bids[0].missing) == (None, ["the 2019-07 rate for NPX IPD-3"])


def test_bad_lines_are_rejected_and_the_rest_is_priced():
    undated = {name: value for name, value in bid("wheel", (1, 5), bid_id="W").items() if name != "at"}
    batch = [b"{", bid("export", at=LATER), rates(), undated]
    result = bidcredit.check(batch, log=[rates(), bid("import")])
    assert sorted(each.source.line for each in result.rejected) == [1, 2, 3]
    assert result.customers["ACME"].cost == 5


def test_the_command(tmp_path):
    log = tmp_path / "log.jsonl"
    log.write_bytes(as_lines([rates(), credit(500), bid("import"), posted(5, 1)]))
    batch = as_lines([bid("wheel", (1, 150), bid_id="W")])
    assert "The batch costs 150.00. It fits." in run("check", "-", "--log", log, stdin=batch).stdout
    early = ["--log", log, "--as-of", "2019-07-15T00:00:00Z"]
    assert "It does NOT fit: the shortfall is 50.00." in run("check", "-", *early, stdin=batch).stdout
    checked = json.loads(run("check", "-", *early, "--format", "json", stdin=batch).stdout)["customers"][
        "ACME"
    ]
    assert (checked["before"]["operating_requirement"], checked["after"]["wheel"]) == ("400.00", "150.00")
    assert "Give a log" in refusal("check", "-", "--as-of", "2019-07-15T00:00:00Z", stdin=batch)


def test_a_tiny_run_of_the_benchmark_works():
    command = [
        sys.executable,
        "-m",
        "tests.bench.check",
        "--open",
        "10",
        "50",
        "--batch",
        "10",
        "--runs",
        "1",
    ]
    assert (
        "ratio of medians"
        in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    )
