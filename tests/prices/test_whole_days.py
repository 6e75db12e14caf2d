"""Days that are read as one table give what they give one by one. The prices are made up."""

import re
import zipfile

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.prices import gather
from bidcredit.prices.archive import import_query
from bidcredit.prices.sources import find_files
from bidcredit.tariff.locations import BUILT_IN
from tests.support.prices import clock_times, price_text

DATASETS = ("damlbmp", "realtime")
DAYS = ("2019-06-04", "2019-06-05", "2019-06-06")
NOON = r"06/05/2019 12:00:00"


def day_text(dataset, day):
    times = clock_times(day, minutes=5)[1:] if dataset == "realtime" else clock_times(day)[:-1]
    return price_text(
        (f"{at:%m/%d/%Y %H:%M:%S}", name, f"{(number * 7919 + at.day + len(name)) % 9000 / 100 - 20:.2f}")
        for number, at in enumerate(times)
        for name in ("WEST", "PJM")
    )


def write_zip(path, dataset, days, change=("^$", "")):
    with zipfile.ZipFile(path, "w") as archive:
        for day in days:
            text = day_text(dataset, day)
            name = f"{day.replace('-', '')}{dataset}_zone.csv"
            archive.writestr(name, re.sub(*change, text) if day == DAYS[1] else text)


def outcome(folder):
    notes = []
    try:
        found = gather.gather(find_files([folder], notes.append), import_query(BUILT_IN), notes.append)
    except BidcreditError as error:
        return notes, str(error)
    return notes, [(key, [each.tolist() for each in prices]) for key, prices in found.items()]


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Gives the notes, the prices or the error, and the days of the month that were read together."""
    read, together = gather.read_whole_days, []

    def watched(run, query):
        found = read(run, query)
        together.extend(file.day.day for file in run if found)
        return found

    def run():
        monkeypatch.setattr(gather, "read_whole_days", lambda *_: None)
        one_by_one = outcome(tmp_path)
        monkeypatch.setattr(gather, "read_whole_days", watched)
        assert outcome(tmp_path) == one_by_one
        return *one_by_one, sorted(together)

    return run


@pytest.mark.parametrize("dataset", DATASETS)
@pytest.mark.parametrize("month", ["2018-11", "2015-03"])
def test_a_change_of_the_clocks_and_a_missing_day(tmp_path, compare, dataset, month):
    days = [f"{month}-{day:02}" for day in range(1, 14) if day != 11]
    write_zip(tmp_path / f"{month.replace('-', '')}01{dataset}_zone_csv.zip", dataset, days)
    [note], _, together = compare()
    assert f"has no file for {month}-11" in note
    alone = (4, 11) if month == "2018-11" else (11,)
    assert together == [day for day in range(1, 14) if day not in alone]


@pytest.mark.parametrize("dataset", DATASETS)
@pytest.mark.parametrize(
    "change",
    [
        (f"({NOON},PJM,1,)", r"\1x"),
        (f"({NOON},PJM,1,)", r"\g<1>9,"),
        (f"({NOON},PJM,1,)[^,]*", r"\g<1>1.005"),
        (f"({NOON}),PJM", r"\1,PJX"),
        (f"({NOON}),PJM", r"\1,WEST"),
        (f"{NOON},PJM.*\n", ""),
        (f"{NOON},PJM", "06/05/2019 13:00:00,PJM"),
        (NOON, "06/05/2019 11:00:00"),
        (NOON, "06/05/2019 25:00:00"),
        (NOON, "06/05/2019 11:60:00"),
        (NOON, "06/05/2019 11:59:60"),
        (NOON, "06/35/2019 12:00:00"),
        (NOON, "06/05/2019 12:00"),
        ("06/06/2019 00:00:00", "06/05/2019 24:00:00"),
        (NOON, "06/05/2019 12:00:30"),
        (NOON, "06/04/2019 12:00:00"),
        ("06/05/2019 12:.*\n", ""),
        ("06/05/2019 00:.*\n", ""),
        ("06/06/2019.*\n", ""),
        (r"06/05/2019 2[23]:(.5|10|20|40|50):.*\n", ""),
        (r"(?s)\n.*", "\n"),
        (r"(?s).{9}\Z", ""),
        ("06/05/2019", "05/06/2019"),
        ("/2019", "/2018"),
        ("LBMP(.*),Marginal Cost Losses", r"Marginal Cost Losses\1,LBMP"),
        ("\n", "\r\n"),
    ],
)
def test_an_untidy_day_among_clean_ones(tmp_path, compare, dataset, change):
    write_zip(tmp_path / "prices.zip", dataset, DAYS, change)
    compare()


@pytest.mark.parametrize("dataset", DATASETS)
def test_a_dispute_names_the_days_own_files(tmp_path, compare, dataset):
    write_zip(tmp_path / "a.zip", dataset, DAYS)
    write_zip(tmp_path / "b.zip", dataset, DAYS, (f"({NOON},PJM,1,)[^,]*", r"\g<1>999"))
    [note], _, together = compare()
    assert note.count(f".zip/20190605{dataset}_zone.csv") == 2
    assert together == [4, 4, 5, 5, 6, 6]


def test_notes_on_earlier_files_come_before_the_error_for_a_damaged_one(tmp_path, compare):
    path = tmp_path / "prices.zip"
    write_zip(path, "damlbmp", DAYS, (f"({NOON}),PJM", r"\1,PJX"))
    path.write_bytes(path.read_bytes().replace(b"06/06/2019 12", b"06/06/2019 13"))
    [note], error, _ = compare()
    assert "PJX" in note
    assert "the zip cannot be read" in error
