"""A backtest's answer. An hour is one location's hour, so a virtual group counts each of its zones."""

from dataclasses import dataclass
from decimal import Decimal

from msgspec import Struct

from bidcredit.tariff.units import Cents, divide, dollars, unscaled


class Exceedances(Struct, frozen=True):
    """An excess is the loss less the rate, in $/MWh, in an hour whose loss passed the rate."""

    tested_hours: int
    exceeded_hours: int
    exceeded_percent: Decimal | None
    mean_excess: Decimal | None
    worst_excess: Decimal | None
    no_rate_hours: int
    """Those whose group had no earlier history. They are not among `tested_hours`."""


class ChartResult(Struct, frozen=True):
    percentile: Decimal
    overall: Exceedances
    months: dict[str, Exceedances]
    groups: dict[str, Exceedances]
    """An external group's name begins with its proxy bus."""


class Backtest(Struct, frozen=True):
    tariff: str
    overall: Exceedances
    months: dict[str, Exceedances]
    charts: dict[str, ChartResult]
    notes: list[str]
    """What the history lacks."""


@dataclass(frozen=True, slots=True)
class Count:
    tested: int = 0
    exceeded: int = 0
    excess: Cents = 0
    worst: Cents = 0
    no_rate: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(
            self.tested + other.tested,
            self.exceeded + other.exceeded,
            self.excess + other.excess,
            max(self.worst, other.worst),
            self.no_rate + other.no_rate,
        )

    def exceedances(self) -> Exceedances:
        return Exceedances(
            self.tested,
            self.exceeded,
            unscaled(divide(self.exceeded * 10_000, self.tested), 2) if self.tested else None,
            dollars(divide(self.excess, self.exceeded)) if self.exceeded else None,
            dollars(self.worst) if self.exceeded else None,
            self.no_rate,
        )
