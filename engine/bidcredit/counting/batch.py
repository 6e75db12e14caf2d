"""What a host hands over to be counted at one go."""

from dataclasses import dataclass, field

from bidcredit.counting.records import Record
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import Topic


@dataclass(frozen=True, slots=True, repr=False)
class Batch:
    """Every record of one partition from the offset `start` up to `end`. Offsets may have gaps."""

    topic: Topic
    partition: int
    start: int
    end: int
    records: list[Record]
    bugs: dict[int, Refusal] = field(default_factory=dict)
    """By offset, the records on which the ledger has raised."""

    def after(self, earlier: "Batch | None") -> "Batch":
        """The two as one. If a seek has come between them, the earlier is dropped."""
        if earlier is None or earlier.end != self.start:
            return self
        return Batch(self.topic, self.partition, earlier.start, self.end, earlier.records + self.records)


class LedgerInconsistent(Exception):
    """An event may have been half applied. The batch must be tried again on a ledger loaded afresh."""
