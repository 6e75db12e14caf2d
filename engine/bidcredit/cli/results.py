"""Totals, changes and rejections, for people and as JSON."""

from collections.abc import Callable, Mapping, Sequence

import typer

from bidcredit.cli.options import Format
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.ledger.totals import COMPUTED, OPERATING, Standing
from bidcredit.tariff.calendar import NEW_YORK

INCOMPLETE = 1

_RATES_LISTED = 8


class Rejections:
    """Reports each rejection as it comes, and keeps only the count."""

    def __init__(self, write: Callable[[object], object] | None = None) -> None:
        self.count = 0
        self._write = write

    def __call__(self, rejected: RejectedEvent) -> None:
        self.count += 1
        say(str(rejected))
        if self._write:
            self._write(rejected)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def report(
    standings: Mapping[str, Standing], output: Format, rejected: int = 0, missing_rates: Sequence[str] = ()
) -> None:
    """Prints the totals and what they lack, and exits with status 1 if they are incomplete."""
    if not standings:
        say("No customer has any events.")
    if output is Format.JSON:
        show_json({"customers": {customer: standing.totals() for customer, standing in standings.items()}})
    elif standings:
        _show_totals(standings)
    for customer, standing in standings.items():
        unpriced, provisional, waiting = standing.marks
        if unpriced:
            say(f"{customer}: {counted(unpriced, 'term')} UNPRICED, computed with a rate of 0.")
        if provisional:
            say(f"{customer}: {counted(provisional, 'term')} provisional, on an earlier month's rates.")
        if waiting:
            say(f"{customer}: {counted(waiting, 'fact')} waiting for a bid or its posting, and not counted.")
    if missing_rates:
        more = len(missing_rates) - _RATES_LISTED
        listed = ", ".join(missing_rates[:_RATES_LISTED]) + (f" and {more} more" if more > 0 else "")
        say(f"No support rate for {listed}. Add a table from `bidcredit rates`.")
    if rejected:
        say(f"{counted(rejected, 'event')} rejected, and not counted.")
    if rejected or any(standing.marks.unpriced_terms for standing in standings.values()):
        raise typer.Exit(INCOMPLETE)


def _show_totals(standings: Mapping[str, Standing]) -> None:
    names = (*COMPUTED, OPERATING)
    rows = []
    for customer, standing in standings.items():
        totals = standing.totals()
        rows.append([customer, *(f"{totals[name]:,}" for name in names)])
    show_table(["Customer", *(name.replace("_", " ").capitalize() for name in names)], rows)
    show("In dollars. External and virtual transactions only: the other components are not computed.")


def describe_change(change: RequirementChange) -> str:
    cause, phase = change.cause, change.phase
    hour = f"{cause.hour.astimezone(NEW_YORK):%Y-%m-%d HB%H %Z}" if cause.hour else None
    phases = f"({phase.old or 'new'} -> {phase.new})" if phase else None
    what = " ".join(filter(None, (cause.type, cause.bid_id, cause.payment_id, cause.month, hour, phases)))
    moves = [
        f"{name} {move.old:,} -> {move.new:,}" for name, move in change.changed.items() if name != OPERATING
    ]
    unpriced = f" ({counted(change.unpriced_terms, 'term')} unpriced)" if change.unpriced_terms else ""
    return (
        f"{change.at.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S %Z}  {change.customer} #{change.sequence}  "
        f"{what}  {', '.join(moves)}  requirement {change.operating_requirement:,}{unpriced}"
    )
