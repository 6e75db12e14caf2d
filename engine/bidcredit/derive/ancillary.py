"""26.4.2.8: the reserve and regulation price differentials of a two-month period."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from bidcredit.derive.checks import Fields, check, new_event
from bidcredit.errors import BidcreditError
from bidcredit.prices.formats import ANCILLARY_DATASETS, Column
from bidcredit.prices.gaps import list_hours
from bidcredit.prices.history import NO_HISTORY, History, load_columns
from bidcredit.prices.query import Query
from bidcredit.prices.sources import Found
from bidcredit.tariff.calendar import HOUR, Instant, Month, month_name, month_start
from bidcredit.tariff.demand import two_month_period
from bidcredit.tariff.locations import BUILT_IN
from bidcredit.tariff.percentile import percentile
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import PRICE_PLACES, Cents, nearest, unscaled

DATASETS = ANCILLARY_DATASETS

# Regulation has one price for the whole NYCA, which every zone's row repeats.
_PRODUCTS = {
    "east": (Column.SPINNING_RESERVE, "CAPITL"),
    "west": (Column.SPINNING_RESERVE, "WEST"),
    "regulation": (Column.REGULATION, "CAPITL"),
}


def differentials_event(
    files: Iterable[Found], month: Month, at: datetime, rules: Rules, note: Callable[[str], None]
) -> Fields:
    period = two_month_period(month)
    name = " and ".join(map(month_name, period))
    hours = range(month_start(period.start), month_start(period.stop), HOUR)
    columns = load_columns(
        files, Query(BUILT_IN, DATASETS, (Column.SPINNING_RESERVE, Column.REGULATION)), note
    )
    spreads = {}
    for product, (column, zone) in _PRODUCTS.items():
        zones = {location.name: history for location, history in columns[column].items()}
        spreads[product] = _rt_less_dam(zones.get(zone, NO_HISTORY), hours)
    if not any(spreads.values()):
        for market, side in (("day-ahead", 0), ("real-time", 1)):
            held = {
                hour for each in columns[Column.SPINNING_RESERVE].values() for hour in each[side].by_hour()
            }
            note(f"The files have {market} prices for {list_hours(held) or 'no hour'}.")
        raise BidcreditError(
            f"No hour of {name} has both a day-ahead and a real-time price at CAPITL or WEST. Give damasp "
            "and rtasp files for the same days, and as --month one of the months that they cover."
        )

    differentials = {}
    for product, by_hour in spreads.items():
        if not by_hour:
            note(f"{product}: no hour of {name} has both prices at {_PRODUCTS[product][1]}. It was left out.")
            continue
        excesses = sorted(spread for spread in by_hour.values() if spread > 0)
        differentials[product] = _differential(excesses, rules.edition.dsasp.percentile)
        outcome = f"{len(excesses):,}" if excesses else "none, so the differential is 0"
        note(
            f"{product}: {len(by_hour):,} of the {len(hours):,} hours of {name} have both prices. "
            f"Real-time exceeded day-ahead in {outcome}."
        )
        if missing := [hour for hour in hours if hour not in by_hour]:
            note(f"{product}: missing {list_hours(missing)}.")
    first_month = month_name(period.start)
    event = new_event("ancillary_differentials_published", at, first_month=first_month)
    event["differentials"] = differentials
    check(event, name, rules)
    return event


def _rt_less_dam(prices: History, hours: range) -> dict[Instant, Cents]:
    dam, rt = prices.day_ahead.by_hour(), prices.real_time.by_hour()
    return {hour: rt[hour] - dam[hour] for hour in hours if hour in dam and hour in rt}


def _differential(excesses: list[Cents], percent: Decimal) -> Decimal:
    dollars = percentile(excesses, percent) / 100 if excesses else Fraction(0)
    return unscaled(nearest(dollars * 10**PRICE_PLACES), PRICE_PLACES)
