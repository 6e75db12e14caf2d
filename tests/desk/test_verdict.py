"""A batch fits only if all of it, and all of its book, was read and priced.

Under the usual made-up rates a virtual supply costs 60 a MWh, and a wheel its MWh times its price.
"""

import json
from random import Random

import pytest

import bidcredit
from tests.support.desk import credit
from tests.support.events import LATER, as_lines, bid, posted, rates
from tests.support.in_process import runner
from tests.web.rig import NDJSON, serving

HEADER = ["customer", "bid_id", "date", "hour_beginning", "kind", "location", "mwh", "price"]
SMALL, BAD = bid("wheel", (1, 5), bid_id="SMALL"), bid("wheel", (-1, 5), bid_id="BAD")


def row(bid_id, mwh):
    return ["ACME", bid_id, "2019-07-16", "15", "virtual supply", "N.Y.C.", str(mwh), "20"]


def undated(event):
    return {name: value for name, value in event.items() if name != "at"}


@pytest.fixture
def write(tmp_path):
    def write(name, items, header=HEADER):
        path = tmp_path / name
        is_log = name.endswith("jsonl")
        path.write_bytes(as_lines(items) if is_log else "\n".join(map(",".join, [header, *items])).encode())
        return path

    return write


@pytest.fixture
def command(capsys, monkeypatch):
    return runner(capsys, monkeypatch)


def acme(batch, *book):
    return bidcredit.check(batch, log=[rates(), credit(1000), *book]).customers["ACME"]


def test_a_rejected_row_leaves_it_unknown_and_is_told_first(command, write):
    log, batch = (
        write("log.jsonl", [rates(), credit(1000)]),
        write("more.csv", [row("A", 1), row("B", "1O000")]),
    )
    lines = command("check", batch, "--log", log, status=1).out.splitlines()
    assert lines[0] == "ACME: whether it fits is NOT KNOWN."
    assert "more.csv line 3, mwh" in lines[1]
    assert not any("It fits" in line or line.endswith("yes") for line in lines)


def test_what_was_read_may_already_not_fit(command, write):
    log, batch = write("log.jsonl", [rates(), credit(1000)]), write("more.csv", [row("A", 20), row("B", "x")])
    assert command("check", batch, "--log", log, status=1).out.startswith(
        "ACME: what was read already does NOT"
    )
    result = bidcredit.check(batch, log=log)
    assert (result.fits, result.customers["ACME"].fits, result.customers["ACME"].shortfall) == (
        False,
        False,
        200,
    )


def test_a_rejected_bid_in_the_book_leaves_it_unknown_and_is_listed():
    checked = acme([SMALL], BAD)
    assert (checked.fits, [each.fits for each in checked.bids]) == (None, [None])
    assert [(each.where, each.code) for each in checked.rejected_in_book] == [
        ("events line 3, blocks[0].mwh", "out_of_range")
    ]


@pytest.mark.parametrize(
    ("line", "fits"),
    [
        (b"{", None),
        (rates(month="July"), None),
        (BAD | {"customer": "ACNE"}, None),
        (b'{"customer": "ACME", "type": "bid_sub', None),
        (BAD | {"customer": "BOLT"}, True),
    ],
)
def test_a_logs_bad_line_counts_unless_it_is_plainly_another_customers(line, fits):
    assert acme([SMALL], credit(5, customer="BOLT"), line).fits is fits


def test_an_unpriced_term_anywhere_leaves_it_unknown():
    no_rate = bid("import", location="NPX")
    assert "The book has unpriced terms" in acme([SMALL], no_rate).reasons[0]
    not_yet_counted = acme([no_rate | {"at": "2019-07-08T09:00:00-04:00"}])
    assert (not_yet_counted.cost, not_yet_counted.fits) == (0, None)
    assert acme([SMALL]).fits is True


@pytest.mark.parametrize("stamp", [[], ["2019-07-14 09:00"]])
def test_a_row_that_names_a_bid_in_the_book_amends_it(command, write, stamp):
    header = [*HEADER, *["submitted_at"] * len(stamp)]
    book, more = (
        write(name, [row("A", mwh) + stamp], header) for name, mwh in (("a.csv", 100), ("b.csv", 10_000))
    )
    logs = [write("log.jsonl", [rates(), credit(10_000)]), book]
    checked = bidcredit.check(more, log=logs).customers["ACME"]
    assert (checked.cost, checked.fits) == (9_900 * 60, False)
    printed = command("check", more, "--log", logs[0], "--log", book).out
    assert "replaces a bid in the book. 100 MWh becomes 10,000 MWh." in printed


def test_an_undated_event_amends_whatever_version_the_book_has():
    assert acme([undated(bid("wheel", (9, 5)))], bid("wheel", (1, 5), revision=7)).cost == 40
    late = credit(1000) | {"at": LATER}
    assert acme([undated(credit(7))], late).credit_after.posted == 7


def test_a_bid_that_the_book_outranks_was_not_priced():
    checked = acme([bid("wheel", (9000, 5))], bid("wheel", (1, 5), at=LATER))
    assert (checked.cost, checked.fits) == (0, None)
    assert "the book has a later version of B1" in checked.reasons[0]


def test_a_bid_whose_market_has_cleared_is_pointed_out():
    checked = acme([undated(bid("import", (9000, 5)))], bid("import", (1, 5)), posted(1, 5))
    assert checked.warnings == [
        "events line 1: B1 already has its result, so a new bid for it changes nothing."
    ]


def test_an_event_dated_years_into_the_future_leaves_it_unknown():
    assert (
        "is dated 2142"
        in acme([SMALL], bid("wheel", (1, 1)), credit(1000) | {"at": "2142-07-01T12:00:00Z"}).reasons[0]
    )


@pytest.mark.parametrize(
    ("batch", "status"),
    [
        ([SMALL], 0),
        ([bid("wheel", (1, 1001))], 1),
        ([SMALL, BAD], 1),
        ([SMALL, SMALL | {"customer": "NEW"}], 1),
        ([], 1),
    ],
)
def test_a_script_can_require_a_fit(command, write, batch, status):
    log = write("log.jsonl", [rates(), credit(1000)])
    done = command(
        "check", write("b.jsonl", batch), "--log", log, "--require-fit", "--format", "json", status=status
    )
    assert (json.loads(done.out)["fits"] is True) == (status == 0)


def test_the_command_python_and_http_agree(command, write, tmp_path):
    log, batch = write("log.jsonl", [rates(), credit(1000), BAD]), [SMALL]
    by_command = json.loads(
        command("check", write("b.jsonl", batch), "--log", log, "--format", "json", status=1).out
    )
    with serving(tmp_path, "--log", log, grants={}) as server:
        by_http = server.client.post("/api/check", content=as_lines(batch), headers=NDJSON).json()
    reasons = bidcredit.check(batch, log=log).customers["ACME"].reasons
    for answer in (by_command, by_http):
        checked = answer["customers"]["ACME"]
        assert (answer["fits"], checked["fits"], checked["reasons"]) == (None, None, reasons)


def spoilings(cells):
    """Each leaves a row that is no longer the bid that was meant, and not simply a smaller one."""
    for column, cell in enumerate(cells):
        for text in ("", "#REF!", f"{cell},", f"{cell}\u200b", "?" if column > 1 else f"{cell}X", f'"{cell}'):
            yield [*cells[:column], text, *cells[column + 1 :]]
        yield cells[: column + 1] if column + 1 < len(cells) else ["Total", *cells[1:-1], ""]
        yield [*cells[:column], *cells[column + 1 :]]
    yield [" ".join(cells)]
    yield [";".join(cells)]


@pytest.mark.parametrize("seed", range(4))
def test_spoiling_one_row_of_a_batch_that_does_not_fit_never_makes_it_fit(write, seed):
    random = Random(seed)
    rows = [row(f"B{random.randrange(3)}", mwh) for mwh in random.sample(range(1, 50), 3)]
    book = [rates(), credit(60 * sum(int(each[6]) for each in rows) - 1)]
    assert bidcredit.check(write("b.csv", rows), log=book).fits is False
    for place, cells in enumerate(rows):
        for spoilt in spoilings(cells):
            try:
                result = bidcredit.check(
                    write("b.csv", [*rows[:place], spoilt, *rows[place + 1 :]]), log=book
                )
            except bidcredit.BidcreditError:
                continue
            assert True not in [result.fits, *(each.fits for each in result.customers.values())], spoilt


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_spoiling_one_line_of_json(seed):
    random = Random(seed)
    batch = [bid("wheel", (random.randint(1, 50), 10), bid_id=name) for name in "ABC"]
    book = [credit(sum(each["blocks"][0]["mwh"] * 10 for each in batch) - 1)]
    assert bidcredit.check(batch, log=book).fits is False
    for place, event in enumerate(batch):
        line = json.dumps(event).encode()
        cuts = [line[: random.randrange(1, len(line))] for _ in range(5)]
        for spoilt in [*cuts, *(event | {name: value} for name in event for value in (None, "", [], -1))]:
            result = bidcredit.check([*batch[:place], spoilt, *batch[place + 1 :]], log=book)
            assert True not in [result.fits, *(each.fits for each in result.customers.values())], spoilt
