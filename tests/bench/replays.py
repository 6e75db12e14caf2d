"""`replay` as a whole process: against parsing alone, at ten times the size, and in bad shapes."""

import sys
import time
from functools import partial

from bidcredit.counting.replay import Replay
from bidcredit.files.logs import read_logs
from bidcredit.ledger.changes.totals_change import TotalsChange
from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians, replay_seconds, timed
from tests.bench.market import CUSTOMERS, HOURS, open_book, trading, write_log
from tests.support.commands import COMMAND
from tests.support.events import RULES

_PARSE = "import json, sys\nfor line in open(sys.argv[1]): json.loads(line)"
_DEEP_SLOT = 1000


def against_parsing(options, folder):
    log = write_log(folder / "market.jsonl", trading(options.events))
    expected = Expected(log)
    took = medians(
        options.runs,
        parse=lambda: timed([sys.executable, "-c", _PARSE, log])[0],
        totals=lambda: replay_seconds(log, expected),
        changes=lambda: replay_seconds(log, expected, "--changes", folder / "changes.jsonl"),
    )
    parsing = "`json.loads` on each line", took["parse"], "s"
    yield Figure("`replay`, totals only", took["totals"], *parsing, at_most=4)
    yield Figure("`replay --changes`", took["changes"], *parsing, at_most=8)


def shapes(options, folder):
    """Every event is priced and its change encoded. It is timed in this process, to leave out start-up."""
    small, few, hour = options.events // 100, CUSTOMERS // 10, HOURS[:1]
    large = 10 * small
    logs = {
        "few_events": trading(small, 2),
        "many_events": trading(large, 2),
        "few_customers": trading(large, few, hours=hour),
        "customers": trading(large, hours=hour),
        "skewed": trading(large, skew=0.9, hours=hour),
        "few_open": open_book(small),
        "many_open": open_book(large),
        "deep": open_book(small, in_each_slot=_DEEP_SLOT),
    }
    paths = {name: write_log(folder / f"{name}.jsonl", events) for name, events in logs.items()}
    runs = {name: partial(_microseconds_each, log, Expected(log)) for name, log in paths.items()}
    took = medians(options.runs, **runs)
    for name, ours, against, base, limit in (
        ("Ten times the events", "many_events", f"{small:,} events", "few_events", 1.3),
        ("Ten times the customers", "customers", f"{few} customers", "few_customers", 1.3),
        ("Ten times the open positions", "many_open", f"{small:,} open", "few_open", 1.3),
        ("One customer with 90% of the events", "skewed", "Even shares", "customers", None),
        (f"{_DEEP_SLOT:,} export bids in a slot", "deep", "One in each", "few_open", None),
    ):
        yield Figure(name, took[ours], against, took[base], "µs", at_most=limit)


def _microseconds_each(log, expected):
    started = time.process_time()
    run = Replay(RULES, None, TotalsChange.encoded, print)
    run.feed(read_logs([log]))
    seconds = time.process_time() - started
    expected.check({customer: each.totals() for customer, each in run.finish().items()})
    return 1e6 * seconds / expected.events


def start_up(options, folder):
    took = medians(
        options.runs,
        ours=lambda: timed([*COMMAND, "--help"])[0],
        bare=lambda: timed([sys.executable, "-c", "import pydantic.main, typer.rich_utils"])[0],
    )
    yield Figure("`--help`", took["ours"], "Importing pydantic and typer", took["bare"], "s")
