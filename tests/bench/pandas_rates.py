"""The baseline: support rates from a folder of NYISO's zips in plain pandas. It trusts its input.

Usage: pandas_rates.py FOLDER. Only the charts and the holidays come from bidcredit.
"""

import json
import sys
import zipfile
from pathlib import Path

import pandas as pd

from bidcredit.editions import DEFAULT, load_rules
from bidcredit.tariff.calendar import is_weekend_or_holiday
from bidcredit.tariff.locations import ZONES

NEW_YORK = "America/New_York"
COLUMNS = {"Time Stamp": "stamp", "Name": "name", "LBMP ($/MWHr)": "price"}


def read_zip(path, stamp_format):
    with zipfile.ZipFile(path) as archive:
        days = [pd.read_csv(archive.open(name), usecols=list(COLUMNS)) for name in archive.namelist()]
    rows = pd.concat(days, ignore_index=True).rename(columns=COLUMNS)
    clock = pd.to_datetime(rows["stamp"], format=stamp_format)
    # The autumn's repeated hour is in daylight time until the stamps start again.
    repeated = clock[(clock.dt.hour == 1) & (clock.dt.day_of_week == 6)]
    again = (repeated.groupby(rows["name"]).diff() <= pd.Timedelta(0)).groupby(
        [rows["name"][repeated.index], repeated.dt.day]
    )
    daylight = ~again.cummax().reindex(rows.index, fill_value=False)
    rows["time"] = clock.dt.tz_localize(NEW_YORK, ambiguous=daylight.to_numpy()).dt.tz_convert("UTC")
    return rows


def day_ahead(path):
    rows = read_zip(path, "%m/%d/%Y %H:%M")
    return rows.rename(columns={"time": "hour"}).set_index(["name", "hour"])["price"]


def real_time(path):
    """The time-weighted mean of each hour. A stamp is its interval's end."""
    rows = read_zip(path, "%m/%d/%Y %H:%M:%S")
    rows["hour"] = (rows["time"] - pd.Timedelta(seconds=1)).dt.floor("h")
    starts = rows.groupby("name")["time"].shift().fillna(rows["hour"])
    rows["weighted"] = rows["price"] * (rows["time"] - starts).dt.total_seconds()
    return (rows.groupby(["name", "hour"])["weighted"].sum() / 3600).round(2)


def rates(folder, rules):
    # A zip at a time, since twenty years of five-minute rows would take gigabytes.
    dam = pd.concat(map(day_ahead, sorted(folder.glob("*damlbmp*.zip"))))
    rt = pd.concat(map(real_time, sorted(folder.glob("*realtime*.zip"))))
    rows = (rt - dam).dropna().rename("spread").reset_index()
    hours = pd.DataFrame({"hour": rows["hour"].unique()})
    local = hours["hour"].dt.tz_convert(NEW_YORK).dt
    kinds = list(zip(local.month, local.date.map(is_weekend_or_holiday), local.hour, strict=True))
    for chart in ("ipd", "epd", "vsg", "vlg"):
        hours[chart] = [getattr(rules, chart).row_of[kind] for kind in kinds]
    rows = rows.merge(hours, on="hour")
    in_zone = rows["name"].isin([zone.name for zone in ZONES])
    zones, buses = rows[in_zone], rows[~in_zone]

    virtual, external = {}, {}
    for chart, sign in (("vsg", 1), ("vlg", -1)):
        groups = getattr(rules, chart)
        cells = [(number, *cell) for number, row in enumerate(groups.rows) for cell in row.items()]
        named = zones.merge(pd.DataFrame(cells, columns=[chart, "name", "group"]))
        virtual |= percentiles(sign * named["spread"], named["group"], groups)
    for chart, sign in (("ipd", 1), ("epd", -1)):
        groups = getattr(rules, chart)
        names = buses[chart].map({number: row[None] for number, row in enumerate(groups.rows)})
        for (bus, group), rate in percentiles(sign * buses["spread"], [buses["name"], names], groups).items():
            external.setdefault(bus, {})[group] = rate
    return {"virtual": virtual, "external": external}


def percentiles(spreads, by, groups):
    return spreads.groupby(by).quantile(float(groups.chart.percentile) / 100).clip(lower=0).round(2).to_dict()


if __name__ == "__main__":
    json.dump(rates(Path(sys.argv[1]), load_rules(DEFAULT)), sys.stdout)
