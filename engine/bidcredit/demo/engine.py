"""What a demo asks of the engine that it runs on."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from bidcredit.events.messages import RejectedEvent, RequirementChange
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.sources.source import BookSource


class Results(NamedTuple):
    snapshots: dict[str, TotalsSnapshot]
    changes: list[RequirementChange]
    rejected: list[RejectedEvent]


class Engine(ABC):
    """Its clock follows the events."""

    source: BookSource

    @abstractmethod
    async def feed(self, lines: Iterable[Line], *, wait: bool = True) -> None:
        """With `wait`, they have been counted when it returns."""

    @abstractmethod
    async def results(self) -> Results: ...
