"""The tutorial's two mornings: a made-up workbook, and its dollars worked out apart from bidcredit."""

import csv
import io
import statistics
import zipfile
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from tests.support.sheets import write_workbook

FIRST_MORNING, NEXT_MORNING = "2024-08-01 07:30", "2024-08-02 07:45"
DAY = date(2024, 8, 1)
HEADER = ["Flow Date", "HE", "Zone", "Side", "MW 1", "Price 1", "MW 2", "Price 2", "Notes"]
ROWS = [
    [DAY, "15-18", "NYC", "INC", 20, 45, 10, 900, "made up"],
    [DAY, "15-18", "West", "DEC", 5, 250, None, None, "made up"],
]

_HOLIDAYS = date(2024, 5, 27), date(2024, 7, 4)
_HOURS = range(14, 18)


def workbook(path, rows=ROWS):
    return write_workbook(path, {"Virtuals": [["Virtual bids for the day"], [], HEADER, *rows]})


class Dollars:
    """The INC sells a day ahead and buys back in real time, and the DEC does the opposite."""

    def __init__(self, folder):
        self._dam, self._rt = (_lbmps(folder, kind) for kind in ("damlbmp", "rtlbmp"))
        # nyiso-2023's summer weekday groups. Its one-year and five-year windows hold the same months here.
        supply = self._rate("N.Y.C.", range(13, 18), percent=98, sign=1)
        load = self._rate("WEST", range(14, 18), percent=97, sign=-1)
        self.held = self.lost = Decimal(0)
        for hour in _HOURS:
            city, west = (DAY, hour, "N.Y.C."), (DAY, hour, "WEST")
            sold = sum(mw for mw, price in ((20, 45), (10, 900)) if price <= self._dam[city])
            bought = 5 if self._dam[west] <= 250 else 0
            self.held += sold * supply + bought * load
            self.lost += sold * (self._rt[city] - self._dam[city]) + bought * (
                self._dam[west] - self._rt[west]
            )

    def _rate(self, zone, hours, percent, sign):
        losses = [
            sign * (self._rt[day, hour, place] - price)
            for (day, hour, place), price in self._dam.items()
            if place == zone and hour in hours and day < DAY and day.weekday() < 5 and day not in _HOLIDAYS
        ]
        rate = statistics.quantiles(losses, n=100, method="inclusive")[percent - 1]
        return rate.quantize(Decimal("0.01"), ROUND_HALF_UP)


def _lbmps(folder, kind):
    """From May, when summer begins."""
    found = {}
    for month in range(5, 9):
        with zipfile.ZipFile(folder / f"2024{month:02}01{kind}_zone_csv.zip") as archive:
            for name in archive.namelist():
                for stamp, zone, _, lbmp, *_ in csv.reader(io.StringIO(archive.read(name).decode())):
                    if zone in ("N.Y.C.", "WEST"):
                        time = datetime.strptime(stamp[:16], "%m/%d/%Y %H:%M")  # noqa: DTZ007
                        found[time.date(), time.hour, zone] = Decimal(lbmp)
    return found
