"""A worker's memory as settled history grows and the open book does not."""

from itertools import islice

from tests.bench.expected import Expected
from tests.bench.figures import Figure, resident_bytes
from tests.bench.market import trading, write_log
from tests.bench.servers import engine, put
from tests.support.commands import COMMAND

_CUSTOMERS = 20
_STEPS = 50


def figures(options, folder):
    log = write_log(folder / "market.jsonl", trading(options.events, _CUSTOMERS))
    expected, sizes = Expected(log), []
    with engine(folder) as live, log.open("rb") as lines:
        worker = live.start_worker(program=COMMAND)
        while step := list(islice(lines, max(expected.events // _STEPS, 1000))):
            put(live, map(bytes.strip, step))
            live.wait_until_counted()
            sizes.append(resident_bytes(worker.pid) / 2**20)
        expected.check(live.totals())
    name = f"A worker's memory after {expected.events:,} events"
    yield Figure(name, sizes[-1], "Halfway", sizes[(len(sizes) - 1) // 2], "MiB")
