"""`bidcredit rates` against a pandas script, on made-up prices: from the zips, and a month's refresh."""

import json
import shutil
import sys
from decimal import Decimal
from pathlib import Path

from bidcredit.tariff.calendar import month_name, parse_month
from tests.bench.figures import Figure, medians, timed
from tests.bench.made_up_prices import write_month
from tests.support.commands import COMMAND

FIRST_MONTH = parse_month("2005-04")
TOLERANCE = Decimal("0.01")
"""The script's floats may round a half cent the other way."""


def figures(options, folder):
    zips, before, archive = folder / "zips", folder / "archive-before", folder / "archive"
    zips.mkdir()
    end = FIRST_MONTH + options.months
    *earlier, newest = (write_month(zips, month) for month in range(FIRST_MONTH, end))
    timed([*COMMAND, "prices", "import", before, *(path for month in earlier for path in month)])
    tables = []

    def checked(command):
        seconds, output = timed(command)
        tables.append(_flat(json.loads(output, parse_float=Decimal)))
        _check(tables[-1], tables[0])
        return seconds

    def rates(path):
        return checked([*COMMAND, "rates", path, "--month", month_name(end), "--format", "json"])

    def refresh():
        shutil.rmtree(archive, ignore_errors=True)
        shutil.copytree(before, archive)
        return timed([*COMMAND, "prices", "import", archive, *newest])[0] + rates(archive)

    script = [sys.executable, Path(__file__).with_name("pandas_rates.py"), zips]
    took = medians(options.runs, pandas=lambda: checked(script), zips=lambda: rates(zips), refresh=refresh)
    baseline = "A pandas script on the zips", took["pandas"], "s"
    yield Figure(f"`rates` from {options.months} months of zips", took["zips"], *baseline, at_most=1 / 3)
    yield Figure("Import a month, then `rates` from the archive", took["refresh"], *baseline, at_most=1 / 30)


def _flat(table):
    places = {"virtual": table["virtual"], **table["external"]}
    return {(place, group): Decimal(rate) for place, rates in places.items() for group, rate in rates.items()}


def _check(table, expected):
    assert table
    assert table.keys() == expected.keys()
    apart = {
        key: (rate, expected[key]) for key, rate in table.items() if abs(rate - expected[key]) > TOLERANCE
    }
    assert not apart, apart
