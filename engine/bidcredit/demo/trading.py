"""A made-up market that runs up to the present and on. No customer, bid, rate or price in it is real."""

from collections import deque
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import NamedTuple

from bidcredit.counting.replay import Replay
from bidcredit.demo.market import BIDS, Fields, life, rate_table, wall_time
from bidcredit.events.messages import Source, encode
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING
from bidcredit.tariff.calendar import NEW_YORK
from bidcredit.tariff.rules import Rules

HISTORY_DAYS = 5

_DAYS_AHEAD = 2
_WORKING_HOURS = (8, 13, 20)
_WTSC_MONTHS = 18
"""Enough to cover the last like Capability Period, whatever the date."""
_SOURCE = "made-up market"


class Trader(NamedTuple):
    name: str
    bids: tuple[str, ...]
    hours: tuple[int, ...]
    utilisation_percent: int
    """What its credit is sized for, as of the start."""
    daily_energy: int = 0
    ucap: int = 0
    wtsc: int = 0
    auction: int = 0


TRADERS = (
    Trader("MADE-UP-ALDER", ("import", "export", "supply"), (7, 15, 18), 112, ucap=14_000),
    Trader("MADE-UP-BIRCH", tuple(BIDS), (7, 12, 18), 87, 3_000, 22_000, 9_000, 30_000),
    Trader("MADE-UP-CEDAR", ("supply", "load"), (8, 14, 17, 21), 66, auction=12_000),
    Trader("MADE-UP-DOGWOOD", ("export", "load"), (9, 18), 52, 21_000, 64_000, 18_000),
    Trader("MADE-UP-ELM", ("import", "wheel", "cts"), (10, 19), 34, wtsc=6_000),
    Trader("MADE-UP-FIR", ("export", "supply"), (16,), 15),
)
_, _BIRCH, _CEDAR, _DOGWOOD, _ELM, _FIR = TRADERS


class Trading:
    """Times are kept in UTC, since New York's wall clock does not sort when it goes back."""

    def __init__(self, now: datetime, rules: Rules, seed: int = 1) -> None:
        self._random, self._rules, self._lines = Random(seed), rules, 0
        self._start = now.astimezone(UTC).replace(microsecond=0)
        self._today = now.astimezone(NEW_YORK).date()
        self._opening = wall_time(self._day(-HISTORY_DAYS), 0)
        events = [*self._rate_tables(), *self._lives(), *self._loose_ends()]
        for trader in TRADERS:
            events += self._account(trader)
            events += (self._working_bid(trader, hour, self._ago(hours=hour)) for hour in _WORKING_HOURS)
        events = [*self._credit([event for event in events if event["at"] <= self._start]), *events]
        self._to_come = deque(sorted(events, key=lambda event: event["at"].timestamp()))

    def history(self, step: timedelta) -> Iterator[list[Line]]:
        """Everything up to the start, a `step` of time at once."""
        until = self._opening.astimezone(UTC)
        while until < self._start:
            if due := self._due(until):
                yield due
            until += step
        yield self._due(self._start) + [self._line(event) for event in self._mistakes()]

    def trickle(self, now: datetime) -> list[Line]:
        """What has come due, and amended bids. Each is drawn afresh, so that utilisations do not drift."""
        traders = self._random.sample(TRADERS, 3)
        amended = [self._working_bid(each, self._random.choice(_WORKING_HOURS), now) for each in traders]
        return self._due(now) + [self._line(event) for event in amended]

    def _due(self, until: datetime) -> list[Line]:
        due = []
        while self._to_come and self._to_come[0]["at"] <= until:
            due.append(self._line(self._to_come.popleft()))
        return due

    def _line(self, event: Fields) -> Line:
        self._lines += 1
        return Source(_SOURCE, self._lines), encode(event)

    def _day(self, offset: int) -> date:
        return self._today + timedelta(days=offset)

    def _ago(self, hours: int) -> datetime:
        return self._start - timedelta(hours=hours)

    def _rate_tables(self) -> Iterator[Fields]:
        for month in sorted({self._day(offset).replace(day=1) for offset in range(-HISTORY_DAYS, 31)}):
            yield rate_table(self._random, month) | {"at": self._opening}

    def _lives(self) -> Iterator[Fields]:
        for trader in TRADERS:
            for offset in range(1 - HISTORY_DAYS, _DAYS_AHEAD + 1):
                for hour in trader.hours:
                    for name in trader.bids:
                        start, late = wall_time(self._day(offset), hour), self._random.randrange(55 * 60)
                        for event in life(self._random, trader.name, name, start):
                            at = self._in_time(event, start, late)
                            yield event | {"at": at, "bid_id": f"{name.upper()}-{start:%m%d}"}

    @staticmethod
    def _in_time(event: Fields, hour: datetime, late_seconds: int) -> datetime:
        """A bid for an early hour is brought forward, so that it comes before the HAM closes."""
        at: datetime = min(event["at"], hour - timedelta(hours=3)) if "market" in event else event["at"]
        return at.astimezone(UTC) + timedelta(seconds=late_seconds)

    def _working_bid(self, trader: Trader, hour: int, at: datetime) -> Fields:
        name = "load" if "load" in trader.bids else "export"
        return {
            "type": "bid_submitted",
            "at": at,
            "customer": trader.name,
            "bid_id": f"WORKING-{hour:02}",
            "hour": wall_time(self._day(_DAYS_AHEAD), hour),
            "market": "dam",
            **BIDS[name],
            "blocks": [{"mwh": self._random.randrange(20, 90), "price": self._random.randrange(45, 65)}],
        }

    def _account(self, trader: Trader) -> Iterator[Fields]:
        def event(name: str, at: datetime, /, **fields: object) -> Fields:
            return {"type": name, "at": at, "customer": trader.name, **fields}

        last_month = f"{self._opening.replace(day=1) - timedelta(days=1):%Y-%m}"
        if trader.daily_energy:
            basis = trader.daily_energy * 28
            yield event("energy_basis_set", self._opening, month=last_month, amount=basis)
            for offset in range(-HISTORY_DAYS - 11, _DAYS_AHEAD):
                # One day is left out, to show a provisional term.
                if (trader, offset) != (_DOGWOOD, -3):
                    at = max(wall_time(self._day(offset + 1), 0), self._opening)
                    amount = trader.daily_energy * self._random.randrange(85, 125) // 100
                    yield event("energy_charged", at, day=self._day(offset), amount=amount)
        if trader.ucap:
            yield event("ucap_charged", self._opening, charge_id="STRIP", amount=trader.ucap // 2)
            yield event("ucap_charged", self._ago(hours=55), charge_id="SPOT", amount=trader.ucap // 2)
        if trader.wtsc:
            month = self._opening.date()
            for _ in range(_WTSC_MONTHS):
                month = month.replace(day=1) - timedelta(days=1)
                yield event("wtsc_charged", self._opening, month=f"{month:%Y-%m}", amount=trader.wtsc)
        if trader.auction:
            held = {"purpose": "icap", "auction_id": "MONTHLY", "last_day": self._day(10)}
            yield event("bidding_authorization_set", self._ago(hours=40), **held, amount=trader.auction)

    def _loose_ends(self) -> Iterator[Fields]:
        """A bid at a bus that has no rates, and a posting whose bid has not come."""
        bid = self._working_bid(_ELM, 11, self._ago(hours=3))
        yield bid | {"bid_id": "NO-RATE", "kind": "import", "location": "HQ_GEN_CEDARS_PROXY"}
        position = {"customer": _CEDAR.name, "bid_id": "EARLY", "hour": wall_time(self._day(1), 11)}
        yield {"type": "dam_posted", "at": self._ago(hours=2), **position, "scheduled_mwh": 25, "lbmp": 41}

    def _mistakes(self) -> Iterator[Fields]:
        yield self._working_bid(_BIRCH, 9, self._start) | {"location": "LONG ILAND"}
        yield self._working_bid(_FIR, 9, self._start) | {"blocks": [{"mwh": -40, "price": 52}]}

    def _credit(self, history: list[Fields]) -> Iterator[Fields]:
        """Sized from a replay, since the requirement depends on the edition and on the day and hour."""
        replay = Replay(self._rules, None, None, lambda _: None)
        replay.feed((Source(_SOURCE), encode(event)) for event in history)
        snapshots = replay.finish()
        for trader in TRADERS:
            totals = snapshots[trader.name].totals()
            posted = (totals[OPERATING] + totals[BIDDING]) * 100 / trader.utilisation_percent
            fields = {"type": "credit_posted", "customer": trader.name}
            for credit_id, kind, share, at in (
                ("LINE", "unsecured", "0.3", self._opening),
                ("LETTER", "collateral", "0.55", self._opening),
                ("CASH", "collateral", "0.15", self._ago(hours=62)),
            ):
                amount = int(round(posted * Decimal(share), -2))
                yield fields | {"at": at, "credit_id": credit_id, "kind": kind, "amount": amount}
