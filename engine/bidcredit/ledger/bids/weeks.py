"""Sums for each component and billing week. A week is known by the instant at which it is taken as paid."""

from bidcredit.events.lifecycle import Component
from bidcredit.ledger.facts.stored import ByWeek
from bidcredit.tariff.calendar import Instant


def add_to_week(sums: ByWeek, component: Component, week: Instant, more: int) -> None:
    """Zeros are left out."""
    weeks = sums.get(component)
    if weeks is None:
        weeks = sums[component] = {}
    if total := weeks.get(week, 0) + more:
        weeks[week] = total
    else:
        weeks.pop(week, None)
        if not weeks:
            del sums[component]


def weeks_after(sums: ByWeek, paid_through: Instant) -> ByWeek:
    """A copy that has only the weeks that are taken as paid after that."""
    later: ByWeek = {}
    for component, weeks in sums.items():
        if kept := {week: total for week, total in weeks.items() if week > paid_through}:
            later[component] = kept
    return later


def sum_of(sums: ByWeek, component: Component) -> int:
    return sum(sums.get(component, {}).values())
