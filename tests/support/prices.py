"""Made-up price files in NYISO's layout and others, and ways to read them."""

import re
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from bidcredit.prices.hints import NO_HINTS
from bidcredit.prices.history import load_history
from bidcredit.prices.sources import find_files
from bidcredit.tariff.calendar import in_new_york
from bidcredit.tariff.locations import BUILT_IN

HEADER = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
ANCILLARY_HEADER = (
    "Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr),10 Min Non-Synchronous Reserve ($/MWHr),"
    "30 Min Operating Reserve ($/MWHr),NYCA Regulation Capacity ($/MWHr)"
)


def price_text(rows):
    """Rows are (stamp, name, price)."""
    return "".join(
        f"{line}\n" for line in [HEADER, *(f"{at},{name},1,{price},0.00,0.00" for at, name, price in rows)]
    )


def write_rows(folder, dataset, day, rows):
    path = folder / f"{day.replace('-', '')}{dataset}_zone.csv"
    path.write_text(price_text(rows))
    return path


def write_day(folder, dataset, day, prices, hours=range(24)):
    """An hourly file. `prices` has a list for each location."""
    stamp = f"{date.fromisoformat(day):%m/%d/%Y}"
    rows = [
        (f"{stamp} {hour:02}:00", name, prices[name][index])
        for index, hour in enumerate(hours)
        for name in prices
    ]
    return write_rows(folder, dataset, day, rows)


def clock_times(first_day, days=1, minutes=60):
    """New York's clock at each step from the first midnight to the last, both included."""
    zone = ZoneInfo("America/New_York")
    midnight = datetime.fromisoformat(first_day).replace(tzinfo=zone)
    start, end = midnight.astimezone(UTC), (midnight + timedelta(days=days)).astimezone(UTC)
    step = timedelta(minutes=minutes)
    return [(start + count * step).astimezone(zone) for count in range((end - start) // step + 1)]


def write_day_ahead(folder, first_day, days, nodes, kind="zone"):
    """`nodes` has, by "name,PTID", its "LBMP,losses,congestion", or a function of the hour that gives it."""
    rows = [
        f"{hour:%m/%d/%Y %H:%M},{node},{cells}"
        for hour in clock_times(first_day, days)[:-1]
        for node, given in nodes.items()
        if (cells := given(hour) if callable(given) else given)
    ]
    path = folder / f"{first_day.replace('-', '')}damlbmp_{kind}.csv"
    path.write_text("\n".join([HEADER, *rows, ""]))
    return path


def write_ancillary(folder, dataset, day, rows):
    """Rows are (stamp, time zone, name, spinning reserve, regulation)."""
    lines = [f"{at},{zone},{name},1,{spin},77,88,{regulation}" for at, zone, name, spin, regulation in rows]
    path = folder / f"{day.replace('-', '')}{dataset}.csv"
    path.write_text("\n".join([ANCILLARY_HEADER, *lines, ""]))
    return path


def write_oasis(path, report, rows):
    """`report` is DAM, TWI, RTD or RTC. Rows are (stamp, name, price, version)."""
    stamp = f"{report} End Time Stamp" if report.startswith("RT") else "Eastern Date Hour"
    prices = ",".join(f"{report} Zonal {each}" for each in ("LBMP", "Losses", "Congestion", "Price Version"))
    lines = [f"{at},{name},1,{price},0,0,{version}" for at, name, price, version in rows]
    path.write_text("\n".join([f"{stamp},Zone Name,Zone PTID,{prices}", *lines, ""]), "utf-8")
    return path


def write_gridstatus(path, rows):
    """As pandas saves it, with its index. Rows are (start, end, market, name, price)."""
    header = ",Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Congestion,Loss"
    lines = [
        f"{index},{start},{start},{end},{market},{name},"
        f"{'Generator' if '_' in name else 'Zone'},{price},9,-0.0,1"
        for index, (start, end, market, name, price) in enumerate(rows)
    ]
    path.write_text("\n".join([header, *lines, ""]))
    return path


def write_month_zip(folder, dataset, month, price, days, names=("PJM",), kind="zone"):
    """One of NYISO's monthly zips, with one price throughout."""
    path = folder / f"{month.replace('-', '')}01{dataset}_{kind}_csv.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for day in (f"{month}-{number:02}" for number in days):
            times = clock_times(day, minutes=5)[1:] if dataset == "realtime" else clock_times(day)[:-1]
            rows = [(f"{at:%m/%d/%Y %H:%M:%S}", name, price) for at in times for name in names]
            archive.writestr(f"{day.replace('-', '')}{dataset}_{kind}.csv", price_text(rows))
    return path


def load(*paths, notes=None, using=load_history, hints=NO_HINTS):
    """Any note fails the test, unless there is a list to put it in."""
    note = pytest.fail if notes is None else notes.append
    return using(find_files(paths, note, hints=hints), BUILT_IN, note)


def by_hour(prices):
    hours = (in_new_york(hour).strftime("%H %Z") for hour in prices.hours.tolist())
    return dict(zip(hours, prices.cents.tolist(), strict=True))


def rows_left_out(notes):
    return [int(count.replace(",", "")) for note in notes for count in re.findall(r"rows \(([\d,]+)\)", note)]


def write_table(path, *lines):
    """A line is text, or a list of cells."""
    path.write_text(
        "".join(f"{line if isinstance(line, str) else ','.join(map(str, line))}\n" for line in lines)
    )
    return path


def write_workbook(path, **tabs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tabs.items():
        tab = book.create_sheet(title)
        for row in rows:
            tab.append(row)
    book.save(path)
    return path
