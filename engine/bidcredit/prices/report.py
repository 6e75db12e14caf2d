"""In words, the history behind a table of support rates and what it lacks."""

from collections import defaultdict
from collections.abc import Iterator

from bidcredit.prices.gaps import list_runs, name_hour
from bidcredit.prices.rates import Coverage, SupportRates
from bidcredit.tariff.calendar import HOUR, in_new_york, month_start
from bidcredit.tariff.locations import ZONES
from bidcredit.tariff.rules import Rules


def describe_history(rates: SupportRates, rules: Rules) -> Iterator[str]:
    last_hour = month_start(rates.month) - HOUR
    wanted = (last_hour - rates.first_hour) // HOUR + 1
    yield f"History: {name_hour(rates.first_hour)} to {name_hour(last_hour)}, {wanted:,} hours."
    if rates.first_hour > rates.wanted_from:
        begins = in_new_york(rates.wanted_from).date()
        yield f"The tariff's history begins on {begins}. This one is shorter, so its rates will differ."
    yield from _short_windows(rates, rules)
    alike: dict[Coverage, list[str]] = defaultdict(list)
    for location, coverage in rates.coverage.items():
        alike[coverage].append(location.name)
    for coverage, names in alike.items():
        who = (
            f"All {len(names)} locations" if len(alike) == 1 and len(names) > 1 else ", ".join(sorted(names))
        )
        yield f"{who}: {coverage.hours:,} hours with both prices, {_gaps(coverage)}."
    if absent := [
        zone.name for zone in ZONES if zone not in rates.coverage or not rates.coverage[zone].hours
    ]:
        outcome = (
            "they have no rates" if rules.vsg.chart.per_zone else "their groups are computed without them"
        )
        yield f"No prices for the zones {', '.join(absent)}: {outcome}."
    lacking = len(rules.vsg.names + rules.vlg.names) - len(rates.virtual)
    lacking += sum(len(rules.ipd.names + rules.epd.names) - len(bus) for bus in rates.external.values())
    if lacking:
        yield f"{lacking} groups have no history and so no rate. Bids in them will be marked unpriced."


def _short_windows(rates: SupportRates, rules: Rules) -> Iterator[str]:
    for window, (begins, hours) in zip(rules.edition.support.windows, rates.windows, strict=True):
        length = (month_start(rates.month) - begins) // HOUR
        if window.years and hours < length:
            outcome = "It is used as it is, with its full weight" if hours else "So no group has a rate"
            yield (
                f"The {window.years}-year window, from {in_new_york(begins).date()}, has prices for "
                f"{hours:,} of its {length:,} hours. {outcome}."
            )


def _gaps(coverage: Coverage) -> str:
    return f"gaps at {list_runs(coverage.gaps)}" if coverage.gaps else "no gaps"
