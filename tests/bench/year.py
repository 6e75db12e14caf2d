"""The most memory that a year of prices and 500 made-up bids a day take under --estimate."""

import csv
import json
import subprocess
import sys
from datetime import date, timedelta
from random import Random

from bidcredit.demo.market import wall_time
from bidcredit.tariff.calendar import month_of
from tests.bench.figures import Figure, timed
from tests.bench.made_up_prices import write_month
from tests.bench.market import SEED, name, write_log
from tests.support import commands

FIRST_DAY = date(2024, 3, 1)
BIDS_A_DAY = 500

_CUSTOMERS = 5
_LIMIT_MB = 300
_PLACES = {
    "import": [{"location": "PJM"}, {"location": "NPX"}],
    "export": [{"location": "PJM"}, {"location": "O H"}],
    "wheel": [{"poi": "O H", "pow": "PJM"}],
    "virtual_supply": [{"location": "WEST"}, {"location": "N.Y.C."}],
    "virtual_load": [{"location": "LONGIL"}, {"location": "CAPITL"}],
}
_COLUMNS = "customer", "bid_id", "hour", "kind", "location", "poi", "pow", "mwh", "price"
# A child's peak begins at its parent's size, so the command is started by a small process.
_MEASURE = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)


def figures(options, folder):
    days = [FIRST_DAY + timedelta(days=offset) for offset in range(options.days)]
    estimate = ["--estimate", "--prices", options.prices or _made_up_prices(folder / "prices", days)]
    files = {
        "log": write_log(folder / "bids.jsonl", _events(days)),
        "sheet": _write_sheet(folder / "bids.csv", days),
    }
    for form, file in files.items():
        db = folder / f"{form}.db"
        replay_mb, replayed = _peak("replay", file, *estimate, "--format", "json")
        feed_mb, _ = _peak("feed", file, *estimate, "--db", db, "--clock", "events")
        stored = timed([*commands.COMMAND, "totals", "--db", db, "--format", "json"])[1]
        assert json.loads(stored) == json.loads(replayed)
        assert (len(json.loads(stored)["customers"]), json.loads(stored).get("overdue")) == (_CUSTOMERS, None)
        yield _figure(f"`replay`, {len(days)} days of bids in one {form}", replay_mb)
        yield _figure(f"`feed --db`, {len(days)} days of bids in one {form}", feed_mb)
    next_day = _write_sheet(folder / "next.csv", [days[-1] + timedelta(days=1)])
    morning_mb, _ = _peak("feed", next_day, *estimate, "--db", db)
    yield _figure("`feed --db`, the next day's sheet and all the prices again", morning_mb)


def _figure(what, megabytes):
    return Figure(f"Memory for {what}", megabytes, "The limit", _LIMIT_MB, "MB", at_most=1)


def _peak(*arguments):
    """In megabytes, with the command's output."""
    command = [sys.executable, "-c", _MEASURE, *commands.COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=commands.environment())
    assert done.returncode == 0, done.stderr[-2000:]
    *output, kibibytes = done.stdout.splitlines()
    return int(kibibytes) * 1024 / 10**6, "\n".join(output)


def _made_up_prices(folder, days):
    folder.mkdir()
    for month in sorted({month_of(day) for day in (FIRST_DAY - timedelta(days=1), *days)}):
        write_month(folder, month)
    return folder


def _rows(days):
    random = Random(SEED)
    for day in days:
        for number in range(BIDS_A_DAY):
            kind = random.choice(list(_PLACES))
            yield {
                "customer": name(number % _CUSTOMERS),
                "bid_id": f"B{number}",
                "hour": wall_time(day, random.randrange(3, 24)),
                "kind": kind,
                **random.choice(_PLACES[kind]),
                "mwh": random.randrange(1, 100),
                "price": random.randrange(10, 90),
            }


def _events(days):
    for row in _rows(days):
        blocks = [{"mwh": row.pop("mwh"), "price": row.pop("price")}]
        at = wall_time(row["hour"].date() - timedelta(days=1), 4)
        yield {"type": "bid_submitted", "at": at, "market": "dam", **row, "blocks": blocks}


def _write_sheet(path, days):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows(row | {"hour": row["hour"].isoformat()} for row in _rows(days))
    return path
