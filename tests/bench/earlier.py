"""This checkout beside another, such as the last release, on the same market and the same servers."""

from functools import partial

from tests.bench.expected import Expected
from tests.bench.figures import Figure, medians, replay_seconds
from tests.bench.market import trading, write_log
from tests.bench.servers import engine, put
from tests.bench.throughput import worker_speed
from tests.support.commands import COMMAND

_MOST_SLOWDOWN = 1.05


def figures(options, folder):
    if not options.against:
        return
    programs = {"ours": COMMAND, "other": [str(options.against / ".venv/bin/python"), "-m", "bidcredit"]}
    log = write_log(folder / "market.jsonl", trading(options.events))
    expected = Expected(log)

    def compared(name, measure):
        took = medians(options.runs, **{whose: partial(measure, each) for whose, each in programs.items()})
        return Figure(name, took["ours"], "The other checkout", took["other"], "s", at_most=_MOST_SLOWDOWN)

    yield compared("`replay`, totals only", lambda program: replay_seconds(log, expected, program=program))
    flags = "--changes", folder / "changes.jsonl"
    yield compared(
        "`replay --changes`", lambda program: replay_seconds(log, expected, *flags, program=program)
    )
    with engine(folder) as live:
        with log.open("rb") as lines:
            put(live, map(bytes.strip, lines))
        yield compared(
            "One worker", lambda program: expected.events / worker_speed(live, expected, [], program)
        )
