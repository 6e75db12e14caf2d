"""Every price is made up, except where a test reads NYISO's files."""

import json
import re
import shutil
from pathlib import Path

import pytest

from bidcredit.prices.archive import writing
from bidcredit.prices.history import load_rtc
from bidcredit.tariff.locations import BUILT_IN
from tests.support.prices import by_hour, load, write_day, write_day_ahead, write_month_zip, write_oasis
from tests.support.shared import ROOT, shared

PJM = BUILT_IN.find("PJM")


@pytest.fixture
def archive(tmp_path_factory):
    return tmp_path_factory.mktemp("kept") / "archive"


def test_an_archive_gives_the_same_rates_and_gaps_as_its_files(archive, command):
    """The last of the five days is cut short, and two kinds of real-time price overlap."""
    names = "2024/20250301damlbmp", "2024/20250301rtlbmp", "2024-five-minute/20250301realtime"
    files = [shared(f"nyiso/{name}_zone_csv.zip") for name in names]
    for some in (files[:1], files[1:]):
        command("prices", "import", archive, *some)
    options = "--month", "2025-04", "--at", "2025-04-01T00:00Z", "--format", "json"
    direct, archived = command("rates", *files, *options), command("rates", archive, *options)
    assert json.loads(archived.out) == json.loads(direct.out)
    assert archived.notes == direct.notes[direct.notes.index("History: ") :]
    assert re.search(r"gaps at 2025-03-05 .* to 2025-03-31 23:00 EDT", archived.notes)


def test_derive_finds_losses_and_congestion_in_an_archive(tmp_path, archive, command):
    command("prices", "import", archive, write_day_ahead(tmp_path, "2019-02-01", 28, {"WEST,1": "30,2,-5"}))
    assert float(json.loads(command("derive", "reference", archive).out)["average_lbmp"]) == 30 - 2 - 5


def test_a_newer_download_replaces_prices_and_keeps_the_rest(tmp_path, archive, command):
    command(
        "prices",
        "import",
        archive,
        write_day(tmp_path, "damlbmp", "2019-06-04", {"PJM": [1, 2, 3]}, range(3)),
    )
    newer = write_day(tmp_path, "damlbmp", "2019-06-04", {"PJM": [2, 8, 9]}, range(1, 4))
    done = command("prices", "import", archive, newer, archive)
    assert "1 prices added, 1 replaced, 1 unchanged" in done.out
    assert load(archive)[PJM].day_ahead.cents.tolist() == [100, 200, 800, 900]


def test_an_earlier_version_or_a_mean_never_replaces_a_better_price(tmp_path, archive, command):
    for price, version in ((7, 2), (6, 1)):
        path = write_oasis(tmp_path / "a.csv", "TWI", [("2019/06/01 00:00", "PJM", price, version)])
        done = command("prices", "import", archive, path)
    assert "1 passed over" in done.out
    command("prices", "import", archive, write_month_zip(tmp_path, "realtime", "2019-06", 5, [1]))
    assert load(archive)[PJM].real_time.cents.tolist() == [700] + [500] * 23


def test_an_interrupted_import_leaves_each_month_old_or_new(tmp_path, archive, command, monkeypatch):
    def run(price, status=0):
        zips = [write_month_zip(tmp_path, "damlbmp", month, price, [1]) for month in ("2019-06", "2019-07")]
        command("prices", "import", archive, *zips, status=status)
        return load(archive)[PJM].day_ahead.cents.tolist()

    def stop_at_july(path, target, replace=Path.replace):
        if target.name == "2019-07.parquet":
            path.write_bytes(b"PAR1 cut short")
            raise KeyboardInterrupt
        return replace(path, target)

    run(1)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_july)
        assert run(2, status=130) == [200] * 24 + [100] * 24
    assert run(2) == [200] * 48


def test_status_shows_coverage_and_gaps(tmp_path, archive, command):
    write_month_zip(tmp_path, "rtlbmp", "2019-11", 7, [1, 4])
    write_month_zip(tmp_path, "realtime", "2019-11", 5, [3, 4])
    command("prices", "import", archive, tmp_path)
    assert json.loads(command("prices", "status", archive, "--format", "json").out)["coverage"] == [
        {
            "market": "real_time",
            "locations": ["PJM"],
            "first": "2019-11-01T00:00:00-04:00",
            "last": "2019-11-04T23:00:00-05:00",
            "prices": 24 + 25 + 24,
            "from_five_minute": 25,
            "gaps": [{"first": "2019-11-02T00:00:00-04:00", "last": "2019-11-02T23:00:00-04:00"}],
        }
    ]
    table = command("prices", "status", archive).out
    assert "Real-time at PJM: gaps at 2019-11-02 00:00 EDT to 2019-11-02 23:00 EDT." in table


def test_what_would_harm_or_misread_an_archive_is_refused(tmp_path, archive, command):
    def refusal(*arguments):
        return command("prices", *arguments, status=2).notes

    file = write_month_zip(tmp_path, "damlbmp", "2019-06", 1, [1])
    assert "is not a price archive" in refusal("import", tmp_path, file)
    assert "is not a price archive" in refusal("status", archive)
    assert "No prices were found" in refusal("import", archive, archive.parent)
    command("prices", "import", archive, file)
    with writing(archive):
        assert "another import or fetch" in refusal("import", archive, file)
    (archive / "2019-06.parquet").write_bytes(b"PAR1")
    assert "2019-06.parquet: it is damaged" in refusal("status", archive)
    (archive / "bidcredit-prices.json").write_text('{"format": 2}')
    assert "Upgrade bidcredit" in refusal("import", archive, file)
    assert "Upgrade bidcredit" in command("rates", archive, "--month", "2019-07", status=2).notes


def test_an_archive_from_the_first_release_opens_and_takes_more(tmp_path, archive, command):
    """Users' archives must open for ever, so never write this fixture again."""
    shutil.copytree(ROOT / "tests/fixtures/made-up-price-archive-1", archive)
    history = load(archive)[PJM]
    assert by_hour(history.day_ahead) == {"00 EDT": 100, "01 EDT": 200, "01 EST": -350, "02 EST": 400}
    assert by_hour(history.real_time) == {"00 EDT": 700, "01 EDT": 500}
    assert load(archive, using=load_rtc)[PJM].cents.tolist() == [1234]

    rows = [("2019/11/03 00:00", "PJM", 9, 1), ("2019/11/03 02:00", "PJM", 9, 3)]
    command("prices", "import", archive, write_oasis(tmp_path / "a.csv", "DAM", rows))
    assert load(archive)[PJM].day_ahead.cents.tolist() == [100, 200, -350, 900]
