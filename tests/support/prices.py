"""Made-up price files in NYISO's layout."""

from datetime import date

HEADER = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"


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
