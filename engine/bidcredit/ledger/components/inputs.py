"""What a component is computed from."""

from collections.abc import Iterable, Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.tariff.calendar import Month, hours_in, month_name, month_of
from bidcredit.tariff.edition import Edition
from bidcredit.tariff.units import Cents


class ComponentInputs(NamedTuple):
    own: KeyedFacts
    market: MarketData
    today: date
    paid: Mapping[str, Cents]
    """Payments to the ISO, by component."""

    @property
    def edition(self) -> Edition:
        return self.market.rules.edition

    @property
    def month(self) -> Month:
        return month_of(self.today)


def name_months(months: Iterable[Month]) -> str:
    return ", ".join(map(month_name, months))


def name_days(days: list[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]}"


def mean_by_hours(prices: Mapping[Month, Fraction]) -> Fraction:
    """The average over a period, from each of its months' averages."""
    hours = {month: hours_in(month) for month in prices}
    return sum((prices[month] * hours[month] for month in prices), Fraction(0)) / max(sum(hours.values()), 1)
