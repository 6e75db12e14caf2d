"""Totals, changes and rejections, for people and as JSON."""

from collections.abc import Callable, Iterable, Mapping

import typer
from msgspec.structs import astuple

from bidcredit.analysis.collateral import collateral_note
from bidcredit.cli.options import Format
from bidcredit.cli.output import say, show_json, show_table
from bidcredit.cli.statuses import INCOMPLETE
from bidcredit.desk.documents import named_by, position_notes, when
from bidcredit.events.messages import CreditAlert, CreditStatus, RejectedEvent, RequirementChange
from bidcredit.ledger.totals.gaps import MOST_NAMED
from bidcredit.ledger.totals.snapshot import OPERATING, TOTALS, TotalsSnapshot, label
from bidcredit.tariff.units import dollars

_CUSTOMERS_ACROSS = 3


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
    snapshots: Mapping[str, TotalsSnapshot], output: Format, rejected: int = 0, caveat: str | None = None
) -> None:
    """Prints the totals and what they lack, and exits with status 1 if they are incomplete."""
    if not snapshots:
        say("No customer has any events.")
    if output is Format.JSON:
        credit = {
            customer: snapshot.credit() for customer, snapshot in snapshots.items() if snapshot.posted_credit
        }
        totals = {customer: snapshot.totals() for customer, snapshot in snapshots.items()}
        gaps = {customer: snapshot.gap_summary for customer, snapshot in snapshots.items()}
        estimated = {
            name: {"positions": each.estimated_positions}
            for name, each in gaps.items()
            if each.estimated_positions
        }
        overdue = {
            name: {"positions": each.overdue_positions, "amount": dollars(each.overdue_cents)}
            for name, each in gaps.items()
            if each.overdue_positions
        }
        optional = {"credit": credit, "estimated": estimated, "overdue": overdue, "caveat": caveat}
        show_json({"customers": totals, **{key: value for key, value in optional.items() if value}})
    elif snapshots:
        _show_totals(snapshots)
    conclude(snapshots.items(), rejected)


def conclude(snapshots: Iterable[tuple[str, TotalsSnapshot]], rejected: int) -> None:
    incomplete = bool(rejected)
    for name, snapshot in snapshots:
        unpriced, provisional, waiting, missing = astuple(snapshot.gap_summary)[:4]
        incomplete |= bool(unpriced)
        if unpriced:
            say(f"{name}: {counted(unpriced, 'term')} UNPRICED, computed without an input that is missing.")
        if provisional:
            say(f"{name}: {counted(provisional, 'term')} provisional, computed from older or partial inputs.")
        for what in missing:
            say(f"{name}:   missing {what}")
        if len(missing) == MOST_NAMED:
            say(f"{name}:   and perhaps more")
        if note := collateral_note(snapshot):
            say(f"{name}: {note}")
        if waiting:
            say(f"{name}: {counted(waiting, 'fact')} waiting for another, such as a bid, and not counted.")
        gaps = snapshot.gap_summary
        for text in position_notes(
            gaps.estimated_positions, gaps.overdue_positions, dollars(gaps.overdue_cents)
        ):
            say(f"{name}: {text}")
    if rejected:
        say(f"{counted(rejected, 'event')} rejected, and not counted.")
    if incomplete:
        raise typer.Exit(INCOMPLETE)


def _show_totals(snapshots: Mapping[str, TotalsSnapshot]) -> None:
    """A few customers go across the page and many go down it. A total that is zero for all is left out."""
    names = [
        name for name in TOTALS if name == OPERATING or any(name in each.cents for each in snapshots.values())
    ]
    grid = [["Dollars", *map(label, names)]]
    for customer, snapshot in snapshots.items():
        totals = snapshot.totals()
        grid.append([customer, *(f"{totals[name]:,}" for name in names)])
    if any(snapshot.posted_credit for snapshot in snapshots.values()):
        grid[0] += ["Credit posted", "Headroom", "Utilisation"]
        for row, snapshot in zip(grid[1:], snapshots.values(), strict=True):
            credit = snapshot.credit()
            row += [f"{credit.posted:,}", f"{credit.headroom:,}", _percent(credit)] if credit else ["-"] * 3
    if len(snapshots) <= _CUSTOMERS_ACROSS:
        grid = [list(row) for row in zip(*grid, strict=True)]
    show_table(grid[0], grid[1:])


def _percent(credit: CreditStatus) -> str:
    return "uncovered" if credit.utilisation_percent is None else f"{credit.utilisation_percent:,}%"


def describe_alert(alert: CreditAlert) -> str:
    move = "reached" if alert.direction == "up" else "fell below"
    return (
        f"{when(alert.at)}  {alert.customer} #{alert.sequence}  {move} {alert.level_percent}%  "
        f"utilisation {_percent(alert.credit)}, headroom {alert.credit.headroom:,}"
    )


def describe_change(change: RequirementChange) -> str:
    cause, phase = change.cause, change.phase
    phases = f"({phase.old or 'new'} -> {phase.new})" if phase else None
    what = " ".join(filter(None, (cause.type, named_by(cause), phases)))
    moves = [
        f"{name} {move.old:,} -> {move.new:,}" for name, move in change.changed.items() if name != OPERATING
    ]
    counts = (
        (change.unpriced_terms, "term", "unpriced"),
        (change.estimated_positions, "position", "estimated"),
        (change.overdue_positions, "position", "overdue"),
    )
    marks = "".join(f" ({counted(count, noun)} {mark})" for count, noun, mark in counts if count)
    return (
        f"{when(change.at)}  {change.customer} #{change.sequence}  "
        f"{what}  {', '.join(moves)}  requirement {change.operating_requirement:,}{marks}"
    )
