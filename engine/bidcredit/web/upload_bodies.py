"""What became of an uploaded file, or what would."""

from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from bidcredit.events.messages import RejectedEvent
from bidcredit.events.reports import CheckResult
from bidcredit.files.logs import Line
from bidcredit.sheets.preview import TablePreview


class Amended(Struct):
    customer: str
    bid_id: str
    hour: datetime
    old_mwh: Decimal
    new_mwh: Decimal


class Gone(Struct):
    """A bid that the sheet had when it was last stored. With no reason to stay, it may be withdrawn."""

    customer: str
    bid_id: str
    hour: datetime
    market: str
    stays_because: str | None


class Outcome(Struct):
    """`gone` is null where that cannot be known: only a database remembers its sheets."""

    events: int = 0
    tables: list[TablePreview] = []
    notes: list[str] = []
    warnings: list[str] = []
    rejected: list[RejectedEvent] = []
    amended: list[Amended] = []
    gone: list[Gone] | None = None
    needs_customer: bool = False
    check: CheckResult | None = None


class Reading(Outcome):
    """With what only the server needs."""

    lines: list[Line] = []
    """The events, as they would be stored."""
    undone: int = 0
    """How many more would be left out, because they came before and were undone."""
    identity: str | None = None
    """Of its feed, where the server is to send it."""
    mended: set[str] = set()
    """The IDs of the open rejections that they would close."""

    def outcome(self) -> Outcome:
        return Outcome(*(getattr(self, name) for name in Outcome.__struct_fields__))
