"""Packed files are bounded, and damage is named. Every price is made up."""

import gzip
import zipfile
from datetime import datetime

import polars as pl
import pytest

from tests.support.prices import clock_times, price_text, write_table

TEXT = price_text([("06/18/2024 15:00", "WEST", 50)]).encode()


@pytest.mark.parametrize(("filler", "mebibytes"), [(b" ", 257), (b"\n", 5), (b"a,", 96)])
def test_gzip_that_unpacks_to_too_much_is_refused(tmp_path, refused, filler, mebibytes):
    path = tmp_path / "damlbmp.csv.gz"
    start = gzip.compress(TEXT + TEXT.splitlines(keepends=True)[1] * 30)
    path.write_bytes(start + gzip.compress(filler * ((1 << 20) // len(filler))) * mebibytes)
    assert "damlbmp.csv.gz: it unpacks to over 256 MiB, 5,000,000 rows or 50,000,000 cells" in refused(path)


@pytest.mark.parametrize(("rows", "length"), [(5_000_001, 1), (300, 1 << 20)])
def test_parquet_that_unpacks_to_too_much_is_refused(tmp_path, refused, rows, length):
    path = tmp_path / "damlbmp.parquet"
    pl.select(pl.repeat("a" * length, rows, dtype=pl.Categorical).alias("Name")).write_parquet(path)
    assert "damlbmp.parquet: it unpacks to over" in refused(path)


def test_a_very_wide_file_is_refused(tmp_path, refused):
    headings = ["Time", *(f"GEN {number}" for number in range(2000))]
    pl.DataFrame({heading: [1] for heading in headings}).write_parquet(tmp_path / "da.parquet")
    for path in (write_table(tmp_path / "da.csv", headings), tmp_path / "da.parquet"):
        assert "it has over 2,000 columns" in refused(path)


def test_what_is_packed_twice_is_not_unpacked(tmp_path, refused):
    (tmp_path / "damlbmp.gz").write_bytes(gzip.compress(gzip.compress(TEXT)))
    assert "what it packs is not CSV" in refused(tmp_path / "damlbmp.gz")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("damlbmp.csv.gz", gzip.compress(TEXT))
    assert "it is a packed file inside a zip" in refused(tmp_path / "a.zip")


def test_a_download_that_was_cut_short_is_named(tmp_path, refused):
    (tmp_path / "damlbmp.csv.gz").write_bytes(gzip.compress(TEXT)[:-9])
    assert "the gzip data is damaged" in refused(tmp_path / "damlbmp.csv.gz")
    pl.read_csv(TEXT).write_parquet(path := tmp_path / "damlbmp.parquet")
    path.write_bytes(path.read_bytes()[:-9])
    assert "the Parquet data is damaged" in refused(path)


@pytest.mark.parametrize("zone", ["America/New_York", "UTC"])
def test_parquets_own_times_and_floats(tmp_path, imported, zone):
    times = pl.Series([datetime.fromisoformat(str(each)) for each in clock_times("2024-11-03")[:4]])
    table = pl.DataFrame({"start": times.dt.convert_time_zone(zone), "zone": "Zone J", "tags": [[1]] * 4})
    table.with_columns(
        da_lbmp=pl.Series([39.08, 12.575, None, float("nan")], dtype=pl.Float32)
    ).write_parquet(tmp_path / "a.parquet")
    assert imported(tmp_path).prices == {("damlbmp", "N.Y.C."): {"11-03 00 EDT": 3908, "11-03 01 EDT": 1258}}
