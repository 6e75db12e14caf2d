"""A stand-in for NYISO's site, on the loopback address.

    with nyiso_site(shared("nyiso/2024")) as site:
        ...  # give --prices-url site.url
        site.as_of("2024-08-06 07:30")

It serves monthly zips. `as_of` cuts them back to what NYISO had published by a time.
"""

import csv
import io
import threading
import zipfile
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from zoneinfo import ZoneInfo

_DAY_AHEAD_LEAD = timedelta(hours=14, minutes=28)
"""The real files were saved at about 09:32 on the day before."""
_DAY_SAVED = timedelta(hours=23, minutes=57)


class Site:
    def __init__(self, url, folders):
        self.url = url
        self.files = {path.name: path.read_bytes() for folder in folders for path in folder.glob("*_csv.zip")}
        self.requests = []
        """The names that were asked for."""
        self.faults = {}
        """By a part of a name: a status, the bytes to send in place of the zip, or "cut" for half of it."""
        self._time = None

    def as_of(self, time):
        """New York's clock time, or None for the whole files."""
        self._time = datetime.fromisoformat(time) if time else None

    def correct(self, member, old, new):
        """Changes the one place where `old` is in a day's file, such as 20240805rtlbmp_zone.csv."""
        name = f"{member[:6]}01{member[8:-4]}_csv.zip"
        members = _members(self.files[name])
        [at] = [at for at, (info, _) in enumerate(members) if info.filename == member]
        info, data = members[at]
        assert data.count(old.encode()) == 1
        members[at] = info, data.replace(old.encode(), new.encode())
        self.files[name] = _zipped(members)

    def published(self, name):
        if name not in self.files or self._time is None:
            return self.files.get(name)
        members = [cut for each in _members(self.files[name]) if (cut := _as_it_was(*each, self._time))]
        return _zipped(members) if members else None


def _as_it_was(info, data, time):
    """A real-time file ends in the hour that is under way. The real one has the mean so far there."""
    day = datetime.fromisoformat(info.filename[:8])
    if "damlbmp" in info.filename:
        return (info, data) if time >= day - _DAY_AHEAD_LEAD else None
    if time >= day + _DAY_SAVED:
        return info, data
    header, *rows = data.splitlines(keepends=True)
    rows = [row for row in rows if row.lstrip(b'"')[:16].decode() <= f"{time:%m/%d/%Y %H:%M}"]
    return (
        (zipfile.ZipInfo(info.filename, time.timetuple()[:6]), header + b"".join(rows))
        if time >= day and rows
        else None
    )


def _members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [(info, archive.read(info)) for info in archive.infolist()]


def _zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for info, content in members:
            archive.writestr(zipfile.ZipInfo(info.filename, info.date_time), content)
    return data.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server.site, self.path.rpartition("/")[2]
        site.requests.append(name)
        fault = next((each for part, each in site.faults.items() if part in name), None)
        data = fault if isinstance(fault, bytes) else site.published(name)
        if isinstance(fault, int) or data is None:
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data[: len(data) // 2] if fault == "cut" else data)

    def log_message(self, *_):
        pass


@contextmanager
def nyiso_site(*folders):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.site = Site(f"http://127.0.0.1:{server.server_port}/csv", folders)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server.site
        finally:
            server.shutdown()
            thread.join()


def real_price(site, word, hour, name="N.Y.C."):
    """Read straight from the site's whole file. `hour` is like 2024-08-05 18:00."""
    moment = datetime.fromisoformat(hour)
    with zipfile.ZipFile(io.BytesIO(site.files[f"{moment:%Y%m}01{word}_zone_csv.zip"])) as archive:
        rows = csv.reader(archive.read(f"{moment:%Y%m%d}{word}_zone.csv").decode().splitlines())
    [price] = [row[3] for row in rows if row[:2] == [f"{moment:%m/%d/%Y %H:%M}", name]]
    return Decimal(price)


def supply_bid(hour, mwh=10):
    """A made-up virtual supply in New York City, which clears at any price. It is bid two days before."""
    moment = datetime.fromisoformat(hour).replace(tzinfo=ZoneInfo("America/New_York"))
    times = {"at": (moment - timedelta(days=2)).isoformat(), "hour": moment.isoformat()}
    fields = {
        "customer": "ACME",
        "bid_id": "VS",
        "market": "dam",
        "kind": "virtual_supply",
        "location": "N.Y.C.",
    }
    return {"type": "bid_submitted", **times, **fields, "blocks": [{"mwh": mwh, "price": -999}]}


def loss_of_supply(site, *hours):
    """What those bids owe: 10 MWh at the real-time price less the day-ahead."""
    return sum(10 * (real_price(site, "rtlbmp", hour) - real_price(site, "damlbmp", hour)) for hour in hours)
