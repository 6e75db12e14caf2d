"""`replay`, as a Python call."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from bidcredit.calls.arguments import GivenLog, Paths, source_of
from bidcredit.counting.replay import Replay
from bidcredit.editions import DEFAULT
from bidcredit.events.messages import CreditStatus, RejectedEvent, RequirementChange
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.options import FilePath
from bidcredit.tariff.notes import tariff_notes


@dataclass(frozen=True, kw_only=True)
class CustomerTotals:
    """A customer's totals in dollars, and how much of them is not final."""

    totals: dict[str, Decimal]
    unpriced_terms: int
    provisional_terms: int
    waiting_facts: int
    missing: tuple[str, ...]
    """Up to 20 of the inputs that those terms lack."""
    credit: CreditStatus | None
    """None if the customer has no credit_posted event."""
    estimated_positions: int = 0
    overdue_positions: int = 0
    """Those that are still open three days after their hour."""
    overdue_amount: Decimal = Decimal("0.00")

    @property
    def operating_requirement(self) -> Decimal:
        return self.totals["operating_requirement"]


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    customers: dict[str, CustomerTotals]
    rejected: list[RejectedEvent]
    warnings: tuple[str, ...] = ()
    """What may mislead though it was counted, such as an event that is dated years ahead."""
    tariff_notes: tuple[str, ...] = ()
    """That the edition is a reconstruction, or that a newer one covers these hours."""


def replay(
    *logs: GivenLog,
    prices: Paths | None = None,
    as_of: datetime | str | None = None,
    tariff: FilePath = DEFAULT,
    locations: FilePath | None = None,
    on_change: Callable[[RequirementChange], object] | None = None,
    customer: str | None = None,
    sheet_name: str | None = None,
    mapping: FilePath | None = None,
    estimate: bool = False,
) -> ReplayResult:
    """Each customer's totals after the events in `logs`.

    A log is the path of a JSON Lines file or a bid sheet, a list of such paths, or an iterable of events as
    mappings or JSON text. `prices` are NYISO's price files, which fill in missing prices and support rates.
    `as_of` takes the events up to that time and sets every clock to it. `tariff` is an edition, or a TOML
    file that extends one. `locations` is a TOML file of proxy buses. A bad event is listed in the result and
    the rest goes on; a log that cannot be read raises `BidcreditError`. For sheets, `customer` is whose rows
    they are if no column says, `sheet_name` begins derived bid IDs, and `mapping` is a mapping file.
    With `estimate`, prices stand in for results that are not reported, and weekly bills are taken as paid.
    """
    rejected: list[RejectedEvent] = []
    tell = (lambda change: on_change(change.message())) if on_change else None
    sheets = SheetOptions(customer=customer, sheet_name=sheet_name, mapping=mapping, stands_alone=True)
    source = source_of(logs, None, prices, as_of, tariff, locations, sheets, estimate)
    run = Replay(source.rules, source.as_of, tell, rejected.append)
    if estimate:
        run.keep_little()
    source.feed_into(run)
    customers = {
        customer: CustomerTotals(
            totals=snapshot.totals(), credit=snapshot.credit(), **snapshot.gap_summary.reported()
        )
        for customer, snapshot in run.finish().items()
    }
    return ReplayResult(
        customers=customers,
        rejected=rejected,
        warnings=tuple(each.text for each in run.warnings),
        tariff_notes=tuple(tariff_notes(run.rules, run.last_hour)),
    )
