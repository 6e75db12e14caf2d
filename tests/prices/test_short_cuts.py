"""Each short cut gives what the plain way does. The data is made up."""

import io
import zipfile
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from bidcredit.errors import BidcreditError
from bidcredit.prices import archive, hourly
from bidcredit.prices.ahead import ahead
from bidcredit.prices.formats import Column, Dataset
from bidcredit.prices.inflate import _inflated, read_member
from bidcredit.prices.query import Query
from bidcredit.prices.rates import _Ranked
from bidcredit.prices.series import Key, Prices, joined, sharing
from bidcredit.prices.year_cache import read_cache
from bidcredit.tariff.calendar import HOUR, SECOND, month_start, parse_month
from bidcredit.tariff.locations import BUILT_IN, ZONES
from bidcredit.tariff.percentile import percentile

TEXT = "".join(f"06/04/2019 {hour:02}:00,WEST,{hour * 7919 % 100}\n" for hour in range(24)).encode()
START = month_start(parse_month("2019-01"))


def zipped(method):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as file, file.open("a.csv", "w", force_zip64=True) as member:
        member.write(TEXT)
    return data.getvalue()


def unzipped(data, read):
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as file:
            return [read(file, member) for member in file.infolist()]
    except Exception as error:
        return repr(error)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED, zipfile.ZIP_BZIP2])
def test_only_deflated_members_go_to_libdeflate(method):
    assert unzipped(zipped(method), read_member) == [TEXT]
    assert unzipped(zipped(method), _inflated) == [TEXT if method == zipfile.ZIP_DEFLATED else None]


def test_a_zip_with_any_bit_wrong_reads_or_fails_as_with_zipfile():
    whole = zipped(zipfile.ZIP_DEFLATED)
    for bit in range(8 * len(whole)):
        data = bytearray(whole)
        data[bit // 8] ^= 1 << bit % 8
        assert unzipped(data, read_member) == unzipped(data, zipfile.ZipFile.read), bit


@pytest.mark.parametrize(("bad_work", "bad_item"), [(7, 8), (8, 7), (7, 20)])
def test_work_done_ahead_comes_in_order_up_to_the_first_error(bad_work, bad_item):
    def checked(number, bad):
        if number == bad:
            raise BidcreditError(f"at {number}")
        return number

    seen, items = [], (checked(number, bad_item) for number in range(12))
    with pytest.raises(BidcreditError, match="at 7"):
        for each in ahead(lambda number: -checked(number, bad_work), items):
            seen.append(each)
    assert seen == [(number, -number) for number in range(7)]


@pytest.mark.parametrize("count", [1, 2, 101, 5000])
@pytest.mark.parametrize("percent", ["0", "50", "97", "100"])
def test_a_percentile_without_sorting(count, percent):
    values = np.random.default_rng(count).integers(-2000, 2000, count)
    assert percentile(_Ranked(values.copy()), Decimal(percent)) == percentile(
        sorted(values), Decimal(percent)
    )


def test_ranks_may_be_asked_for_in_any_order():
    random = np.random.default_rng(1)
    values, ranks = random.integers(-2000, 2000, 5000), random.integers(0, 5000, 50).tolist()
    ranked = _Ranked(values.copy())
    assert [ranked[rank] for rank in ranks] == np.sort(values)[ranks].tolist()


@pytest.mark.parametrize("minutes", [[15], [15, 20, 25], [5, 10, 15, 30, 45], [5, 10, 30], [5, 6, 11, 15]])
def test_forecasts_are_found_as_by_looking_at_each_row(minutes):
    instants = START + np.array(minutes) * 60 * SECOND
    assert instants[hourly.forecast_rows(instants)].tolist() == hourly._forecasts(instants)


@pytest.fixture
def stored(tmp_path):
    """Two years, of which the later months have only one key."""
    found = {}
    for zone, count in zip(ZONES, (170, 100, 3), strict=False):
        steps = np.arange(count)
        prices = Prices(START + steps * 100 * HOUR, steps * 37 - count, steps % 3)
        found[Key(Dataset.DAY_AHEAD, Column.LBMP, zone)] = prices
    with archive.writing(tmp_path):
        archive.store(tmp_path, found)
    return found


def test_times_and_versions_are_shared_only_where_both_are_equal():
    rows = [
        ([1, 2], [5, 6], [0, 0]),
        ([1, 2], [7, 8], [0, 0]),
        ([1, 2], [7, 8], [0, 1]),
        ([1, 3], [7, 9], [0, 1]),
    ]
    shared = [prices for _, prices in sharing(enumerate(Prices(*map(np.array, row)) for row in rows))]
    assert np.array_equal(shared, rows)
    assert shared[0].instants is shared[1].instants


def contents(folder):
    return [(key, np.array(prices).tolist()) for key, prices in archive.read_archive(folder, Query(BUILT_IN))]


def without_caches(folder):
    assert [path.unlink() for path in folder.glob(".*.cache")]
    return contents(folder)


def test_the_caches_give_what_the_months_do(tmp_path, stored, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(archive, "_read_months")
        cached = contents(tmp_path)
    assert cached == without_caches(tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        lambda month, _: month.unlink(),
        lambda month, _: pl.read_parquet(month).with_columns(pl.col("cents") + 1).write_parquet(month),
        lambda _, cache: cache.write_bytes(b""),
        lambda _, cache: cache.write_bytes(cache.read_bytes().replace(b"WEST", b"WEXT")),
    ],
)
def test_a_stale_or_damaged_cache_is_passed_over_and_then_renewed(tmp_path, stored, change):
    change(tmp_path / "2019-05.parquet", tmp_path / ".2019.cache")
    passed_over = contents(tmp_path)
    with archive.writing(tmp_path):
        pass
    assert read_cache(sorted(tmp_path.glob("2019-*")))
    assert passed_over == contents(tmp_path) == without_caches(tmp_path)


def test_months_read_together_give_what_was_stored(tmp_path, stored):
    without_caches(tmp_path)
    pl.read_parquet(tmp_path / "2019-01.parquet").clear().write_parquet(tmp_path / "2018-12.parquet")
    pieces = list(archive.read_archive(tmp_path, Query(BUILT_IN)))
    assert {key for key, _ in pieces} == stored.keys()
    for key, prices in stored.items():
        assert np.array_equal(joined([each for its, each in pieces if its == key]), prices)
    assert not list(archive.read_archive(tmp_path, Query(BUILT_IN), parse_month("2018-12")))


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-20]),
        lambda path: pl.read_parquet(path).drop("version").write_parquet(path),
        lambda path: pl.read_parquet(path).with_columns(pl.col("cents").shift()).write_parquet(path),
        lambda path: pl.read_parquet(path).cast({"cents": pl.Float64}).write_parquet(path),
    ],
)
def test_the_first_damaged_month_among_several_is_named(tmp_path, stored, damage):
    damage(tmp_path / "2019-05.parquet")
    damage(tmp_path / "2019-08.parquet")
    with archive.writing(tmp_path):
        pass
    with pytest.raises(BidcreditError, match=r"2019-05\.parquet: it is damaged"):
        list(archive.read_archive(tmp_path, Query(BUILT_IN)))
