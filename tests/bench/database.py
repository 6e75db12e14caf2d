"""The database: `feed` against `replay`, and its answers as settled history grows."""

import asyncio
import json
import time
from functools import partial
from itertools import count

import bidcredit
from bidcredit.events.messages import encode
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import SourceOptions
from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians, replay_seconds, timed
from tests.bench.market import name, trading, write_log
from tests.support.commands import COMMAND
from tests.support.events import replayed

_FEW = 10_000
_CUSTOMERS = 10
"""With fewer, a million events would run on into the future."""
_BATCH = 100
_ASKINGS = 15


def figures(options, folder):
    yield _feeding(options, folder)
    yield from _answering(options, folder)


def _feed(log, db):
    return timed([*COMMAND, "feed", log, "--db", db, "--clock", "events"])[0]


def _feeding(options, folder):
    log = write_log(folder / "market.jsonl", trading(options.events))
    expected, numbers = Expected(log), count()

    def feed():
        db = folder / f"fed-{next(numbers)}.db"
        seconds = _feed(log, db)
        expected.check(
            json.loads(timed([*COMMAND, "totals", "--db", db, "--format", "json"])[1])["customers"]
        )
        db.unlink()
        return seconds

    replay = partial(replay_seconds, log, expected, "--changes", folder / "changes.jsonl")
    took = medians(options.runs, feed=feed, replay=replay)
    return Figure("`feed --db`", took["feed"], "`replay --changes`", took["replay"], "s", at_most=2)


def _answering(options, folder):
    """Timed in this process, from opening the file, since a command's start-up would hide any growth."""
    few, runs = min(_FEW, options.events // 2), {}
    for size in (few, options.events):
        events = list(trading(size, _CUSTOMERS))
        log, db = write_log(folder / f"{size}.jsonl", events), folder / f"{size}.db"
        bids = [each for each in events if each["type"] == "bid_submitted" and each["customer"] == name(0)]
        at = events[-1]["at"]
        batch = [
            encode(each | {"at": at, "bid_id": f"NEW-{number}"}) for number, each in enumerate(bids[-_BATCH:])
        ]
        del events, bids
        _feed(log, db)
        runs[f"totals_{size}"] = partial(_totals_ms, db, replayed(log))
        runs[f"check_{size}"] = partial(_check_ms, db, batch, bidcredit.replay(log, batch))
    took = medians(_ASKINGS, **runs)
    for title, kind in (("`totals`", "totals"), (f"A {_BATCH}-bid `check`", "check")):
        yield Figure(
            f"{title} in a database of {options.events:,} events",
            took[f"{kind}_{options.events}"],
            f"Of {few:,}",
            took[f"{kind}_{few}"],
            "ms",
            at_most=1.3,
        )


def _totals_ms(db, expected):
    started = time.perf_counter()
    snapshots = asyncio.run(open_source(SourceOptions(db=db), print).totals())
    seconds = time.perf_counter() - started
    assert {
        name: {k: str(v) for k, v in each.totals().items()} for name, each in snapshots.items()
    } == expected
    return 1000 * seconds


def _check_ms(db, batch, expected):
    started = time.perf_counter()
    result = bidcredit.check(batch, db=db)
    seconds = time.perf_counter() - started
    assert result.customers[name(0)].after == expected.customers[name(0)].totals
    return 1000 * seconds
