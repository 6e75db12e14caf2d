"""Always against a server on the loopback address."""

import inspect
import shutil
import threading
import zlib
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from bidcredit.cli import prices as cli
from bidcredit.tariff.calendar import NEW_YORK
from bidcredit.tariff.locations import BUILT_IN, ZONES
from tests.support.prices import load, write_month_zip
from tests.support.shared import shared

WEST = BUILT_IN.find("WEST")
DAM, HOURLY, FIVE = (f"/csv/{word}/20190201{word}_zone_csv.zip" for word in ("damlbmp", "rtlbmp", "realtime"))


class Handler(BaseHTTPRequestHandler):
    """Each of the server's `faults` spoils one request: a status, or "cut" for half of the body."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Range"]))
        fault = self.server.faults.pop(0) if self.server.faults else None
        path = self.server.folder / self.path.rpartition("/")[2]
        if isinstance(fault, int) or not path.exists():
            self.send_error(fault or 404)
            return
        data = path.read_bytes()
        tag = f'"{zlib.crc32(data)}"'
        start = int(self.headers["Range"][6:-1]) if self.headers["If-Range"] == tag else 0
        self.send_response(206 if start else 200)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(data) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        self.end_headers()
        self.wfile.write(data[start : len(data) // 2 if fault else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch, command):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("bidcredit.prices.download.RETRY_WAITS_SECONDS", (0, 0))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:

        def fetch(*options, months=("--from", "2019-02", "--to", "2019-02"), status=0):
            server.requests.clear()
            url = f"http://127.0.0.1:{server.server_port}/csv/"
            return command(
                "prices", "fetch", server.archive, "--base-url", url, *months, *options, status=status
            )

        server.folder, server.archive, server.fetch = tmp_path, tmp_path / "archive", fetch
        server.requests, server.faults = [], []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def publish(site, dataset, price, days=(1, 2), month="2019-02", names=("WEST",), kind="zone"):
    """Made-up prices."""
    return write_month_zip(site.folder, dataset, month, price, days, names, kind)


def asked(site):
    return [path for path, _ in site.requests]


def test_the_default_site_is_nyisos():
    assert inspect.signature(cli.fetch).parameters["base_url"].default == "https://mis.nyiso.com/public/csv"


def test_real_files_are_fetched_once(site):
    files = [shared(f"nyiso/2024/20241101{word}_zone_csv.zip") for word in ("damlbmp", "rtlbmp")]
    for file in files:
        shutil.copy(file, site.folder)
    done = site.fetch(months=("--from", "2024-11", "--to", "2024-11"))
    assert f"{2 * 15 * (30 * 24 + 1):,} prices added" in done.out
    assert asked(site) == [f"/csv/{word}/20241101{word}_zone_csv.zip" for word in ("damlbmp", "rtlbmp")]
    for ours, theirs in zip(load(site.archive)[WEST], load(*files)[WEST], strict=True):
        assert ours.by_hour() == theirs.by_hour()
    site.fetch(months=("--to", "2024-11"))
    assert asked(site) == []


def test_five_minute_prices_are_fetched_for_a_missing_day(site):
    publish(site, "damlbmp", 1)
    publish(site, "rtlbmp", 7, [2])
    publish(site, "realtime", 5)
    assert f"{HOURLY} has no file for 2019-02-01" in site.fetch().notes
    assert load(site.archive)[WEST].real_time.cents.tolist() == [500] * 24 + [700] * 24


def test_an_imported_month_is_not_fetched_and_a_missing_one_is_reported(site, command):
    whole = publish(site, "damlbmp", 1, range(1, 29), names=[zone.name for zone in ZONES])
    command("prices", "import", site.archive, whole)
    assert f"{HOURLY} was not found" in site.fetch(status=1).notes
    assert asked(site) == [HOURLY, FIVE]


@pytest.mark.parametrize(("changed", "cents"), [(False, 100), (True, 200)])
def test_a_stopped_download_carries_on_unless_the_file_has_changed(site, changed, cents):
    half = publish(site, "damlbmp", 1).stat().st_size // 2
    publish(site, "rtlbmp", 7)
    site.faults += ["cut", 503, 503]
    assert "run this again to carry on" in site.fetch(status=2).notes
    assert load(site.archive) == {}
    if changed:
        publish(site, "damlbmp", 2)
    site.faults.append(429)
    site.fetch()
    assert site.requests[:2] == [(DAM, f"bytes={half}-")] * 2
    assert load(site.archive)[WEST].day_ahead.cents.tolist() == [cents] * 48


def test_a_refusal_is_not_retried_and_what_came_before_is_kept(site):
    publish(site, "damlbmp", 1)
    site.faults += [None, 403]
    assert "HTTP 403" in site.fetch(status=2).notes
    assert asked(site) == [DAM, HOURLY]
    publish(site, "rtlbmp", 7).write_text("<html>Down for maintenance</html>")
    assert f"{HOURLY}: the zip cannot be read" in site.fetch(status=1).notes
    assert asked(site) == [HOURLY, FIVE]
    assert len(load(site.archive)[WEST].day_ahead.hours) == 48


@pytest.mark.parametrize("why", ["refresh", "deleted", "recent"])
def test_a_month_is_fetched_again(site, why):
    month = f"{datetime.now(NEW_YORK):%Y-%m}" if why == "recent" else "2019-02"
    months = "--from", month, "--to", month
    publish(site, "rtlbmp", 7, month=month)
    publish(site, "damlbmp", 1, month=month)
    site.fetch(months=months)
    publish(site, "damlbmp", 2, month=month)
    if why == "deleted":
        (site.archive / f"{month}.parquet").unlink()
    site.fetch(*["--refresh"] * (why == "refresh"), months=months)
    assert set(load(site.archive)[WEST].day_ahead.cents.tolist()) == {200}


def test_generator_files_add_the_other_proxy_buses(site):
    for dataset in ("damlbmp", "rtlbmp"):
        publish(site, dataset, 1)
        publish(site, dataset, 3, names=["NPX_GEN_CSC", "A_GENERATOR"], kind="gen")
    site.fetch("--generators")
    history = load(site.archive)
    assert {place.name: each.real_time.cents[0] for place, each in history.items()} == {
        "WEST": 100,
        "NPX_GEN_CSC": 300,
    }


def test_bad_options_are_refused_before_any_request(site):
    assert "Give --from" in site.fetch(months=(), status=2).notes
    assert "is after 2019-01" in site.fetch(months=("--from", "2019-02", "--to", "2019-01"), status=2).notes
    assert "--base-url: write it like" in site.fetch("--base-url", site.folder.as_uri(), status=2).notes
    assert not site.archive.exists()
