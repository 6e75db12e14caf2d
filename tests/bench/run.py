"""Times each figure beside its baseline, in turn, and prints medians and ratios. All data is made up."""

import argparse
import gc
import sys
import tempfile
from pathlib import Path

from bidcredit import compiled
from bidcredit.cli import ALLOCATIONS_PER_COLLECTION
from tests.bench import (
    database,
    earlier,
    gate,
    history,
    large_book,
    latency,
    rates,
    replays,
    slots,
    throughput,
    year,
)
from tests.bench.figures import HEADING

PARTS = {
    "worker": throughput.figures,
    "latency": latency.figures,
    "replay": replays.against_parsing,
    "rates": rates.figures,
    "shapes": replays.shapes,
    "slots": slots.figures,
    "book": large_book.figures,
    "gate": gate.figures,
    "history": history.figures,
    "database": database.figures,
    "year": year.figures,
    "help": replays.start_up,
    "against": earlier.figures,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument(
        "--open", type=int, default=1_000_000, help="positions in the large book; a tenth for the gate"
    )
    parser.add_argument("--slot", type=int, default=3000, help="bids in one slot; fewer shrink the POSTs too")
    parser.add_argument("--months", type=int, default=240, help="of price files")
    parser.add_argument("--days", type=int, default=365, help="of bids, in the year")
    parser.add_argument("--prices", type=Path, help="NYISO's, from March 2024 on. Default: made-up ones")
    parser.add_argument("--seconds", type=float, default=10, help="of each latency run")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="one where scripts/test has run")
    options = parser.parse_args(arguments)
    print(f"The ledger is {'compiled' if compiled.in_use() else 'interpreted'}.", file=sys.stderr)
    print(HEADING)
    for part in options.only:
        with tempfile.TemporaryDirectory() as folder:
            for figure in PARTS[part](options, Path(folder)):
                print(figure.row(), flush=True)


if __name__ == "__main__":
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    main()
