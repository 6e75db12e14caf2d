import json
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from tests.support.in_process import runner


@pytest.fixture
def command(capsys, monkeypatch):
    run = runner(capsys, monkeypatch, prints_result=False)

    def command(*arguments, status=0):
        done = run(*arguments, status=status)
        return SimpleNamespace(out=done.out, notes=done.err)

    return command


@pytest.fixture
def imported(command, tmp_path_factory):
    """Imports into a new archive. `prices` has cents by dataset and location, then by New York's time."""

    def imported(*arguments):
        archive = tmp_path_factory.mktemp("archive")
        notes, prices = command("prices", "import", archive, *arguments).notes, {}
        for row in pl.read_parquet(archive / "*.parquet").filter(part="lbmp").iter_rows(named=True):
            time = row["time"].astimezone(ZoneInfo("America/New_York"))
            prices.setdefault((row["dataset"], row["location"]), {})[f"{time:%m-%d %H %Z}"] = row["cents"]
        return SimpleNamespace(prices=prices, notes=notes.splitlines(), archive=archive)

    return imported


@pytest.fixture
def refused(command, tmp_path_factory):
    def refused(*arguments):
        archive = tmp_path_factory.mktemp("archive")
        notes = command("prices", "import", archive, *arguments, status=2).notes
        assert not list(archive.iterdir())
        return notes

    return refused


@pytest.fixture
def july_rates(command):
    def july_rates(*arguments):
        return json.loads(command("rates", *arguments, "--month", "2024-07", "--format", "json").out)[
            "virtual"
        ]

    return july_rates
