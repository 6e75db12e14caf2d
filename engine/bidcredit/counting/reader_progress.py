"""How far a reader of the published messages has come, whichever host keeps them."""

from dataclasses import dataclass, field
from typing import TypeAlias

from bidcredit.events.messages import RequirementChange

SequenceId: TypeAlias = tuple[int, int]
"""A generation and a sequence."""


@dataclass
class ReaderProgress:
    places: dict[str, SequenceId] = field(default_factory=dict)
    """Each customer's last message."""
    offsets: dict[int, int] = field(default_factory=dict)
    """By partition. They say where a customer begins that has had no message yet, and they save a search."""
    cluster: str | None = None
    """The identity of Kafka's cluster, or of the database."""


def sequence_id(change: RequirementChange) -> SequenceId:
    return change.generation, change.sequence
