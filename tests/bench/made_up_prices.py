"""Made-up prices in the layout of NYISO's monthly zonal zips. A month always gets the same ones."""

import zipfile
from datetime import timedelta

import numpy as np
import polars as pl

from bidcredit.tariff.calendar import HOUR, NEW_YORK, SECOND, day_start, days_in, first_day
from bidcredit.tariff.locations import PROXY_BUSES, ZONES

LOCATIONS = sorted((each.name, int(each.aliases[0])) for each in (*ZONES, *PROXY_BUSES[:4]))
SHORT_INTERVALS_A_DAY = 4


def write_month(folder, month):
    """The day-ahead zip and the five-minute one."""
    random = np.random.default_rng(month)
    days = [first_day(month) + timedelta(days=number) for number in range(days_in(month))]
    return [_write_zip(folder, dataset, days, random) for dataset in ("damlbmp", "realtime")]


def _write_zip(folder, dataset, days, random):
    path, real_time = folder / f"{days[0]:%Y%m%d}{dataset}_zone_csv.zip", dataset == "realtime"
    stamps = [_stamps(day, real_time, random) for day in days]
    rows, start = _rows(np.concatenate(stamps), real_time, random), 0
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for day, count in zip(days, (len(each) * len(LOCATIONS) for each in stamps), strict=True):
            text = rows.slice(start, count).write_csv(
                float_precision=2, line_terminator="\r\n", quote_style="non_numeric" if real_time else "never"
            )
            archive.writestr(f"{day:%Y%m%d}{dataset}_zone.csv", text)
            start += count
    return path


def _stamps(day, real_time, random):
    """Hours' starts, or intervals' ends. As in NYISO's files, a few intervals are cut short."""
    start, end = day_start(day), day_start(day + timedelta(days=1))
    if not real_time:
        return np.arange(start, end, HOUR)
    cuts = start + random.integers(1, (end - start) // SECOND, SHORT_INTERVALS_A_DAY) * SECOND
    return np.union1d(np.arange(start, end, 300 * SECOND) + 300 * SECOND, cuts)


def _rows(instants, real_time, random):
    clock = pl.Series(instants).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(NEW_YORK.key)
    stamps = clock.dt.strftime("%m/%d/%Y %H:%M:%S" if real_time else "%m/%d/%Y %H:%M")
    time, place = np.divmod(np.arange(len(instants) * len(LOCATIONS)), len(LOCATIONS))
    energy = random.lognormal(3.3, 0.8 if real_time else 0.3, len(instants))[time].round(2)
    losses = (energy * (place - 5) / 150).round(2)
    congestion = np.where(random.random(len(time)) < 0.3, random.normal(-5, 15, len(time)), 0).round(2)
    names, ptids = map(pl.Series, zip(*LOCATIONS, strict=True))
    return pl.DataFrame(
        {
            "Time Stamp": stamps.gather(time),
            "Name": names.gather(place),
            "PTID": ptids.gather(place),
            "LBMP ($/MWHr)": energy + losses - congestion,
            "Marginal Cost Losses ($/MWHr)": losses,
            "Marginal Cost Congestion ($/MWHr)": congestion,
        }
    )
