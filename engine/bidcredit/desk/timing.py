"""What the time at which a log is checked leaves out, or lets in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime

from bidcredit.analysis.what_if import hours_of, is_late
from bidcredit.events.decode import decode_object
from bidcredit.events.refusal import Refusal
from bidcredit.events.reports import CustomerCheck
from bidcredit.events.values import read_time
from bidcredit.files.logs import Line, SheetEvent
from bidcredit.sheets import timetable
from bidcredit.tariff.calendar import instant, market_day

_NO_CHARGES = "energy charges for"


class HeldBack:
    """The bids of sheets that `as_of` leaves out only because they were dated at their market's close."""

    def __init__(self, as_of: datetime | None) -> None:
        self._as_of = as_of
        self._days: dict[str, set[date]] = defaultdict(set)

    def watch(self, lines: Iterable[Line]) -> Iterator[Line]:
        for line in lines:
            if self._as_of and isinstance(line[1], SheetEvent):
                with suppress(Refusal):
                    self._note(decode_object(line[1]), self._as_of)
            yield line

    def reasons(self, customer: str, check: CustomerCheck) -> Iterator[str]:
        if days := self._days[customer] & {market_day(hour) for hour in hours_of(check)}:
            yield (
                f"The book has bids for {min(days)} that --as-of leaves out, because a sheet's bid is taken "
                "to be made as its market closes. Give them a submitted_at, or leave out --as-of."
            )

    def _note(self, event: dict[str, object], as_of: datetime) -> None:
        if event["type"] == "bid_submitted":
            at, hour = instant(read_time(event["at"])), instant(read_time(event["hour"]))
            if instant(as_of) < at == timetable.closes(str(event["market"]), hour):
                self._days[str(event["customer"])].add(market_day(hour))


def uncharged(check: CustomerCheck) -> Iterator[str]:
    """A later date has moved the clock past the bids, to days whose energy charges then count as nothing."""
    if check.as_of and is_late(check):
        for what in check.missing:
            if what.startswith(_NO_CHARGES):
                yield (
                    f"The book lacks {what}, so it may be too low. A date in the log or the batch has moved "
                    f"the clock to {market_day(instant(check.as_of))}. Mend that, or give --as-of."
                )
