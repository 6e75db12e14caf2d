"""What all events have in common. A model's docstring is its description in the generated schema."""

from typing import ClassVar, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from bidcredit.events.fields import Id, Meta, Revision, Time
from bidcredit.events.messages import Source
from bidcredit.events.topics import Topic


class Model(BaseModel):
    # Most runs meet few of the event types, so each is compiled when it is first needed.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Event(Model):
    topic: ClassVar[Topic]

    type: str
    format: Literal[1] = Field(default=1, description="The version of this contract.")
    at: Time = Field(description="When it became true.")
    revision: Revision = Field(default=0, description="Decides between versions that have the same `at`.")
    meta: Meta | None = Field(default=None, description="The sender's own object, passed through.")


class ReceivedEvent(NamedTuple):
    """An event with where it came from and its bytes, which are needed if it is rejected."""

    event: Event
    source: Source
    raw: bytes


class CustomerEvent(Event):
    customer: Id


class KeyedEvent(Event):
    """An event that the ledger keeps as it is, under its type and the fields that the class names."""

    grouped_by: ClassVar[tuple[str, ...]] = ()
    """What its facts are looked up by."""
    keyed_by: ClassVar[tuple[str, ...]] = ()
    """What tells one fact from another in a group. Events that agree in both are versions of one fact."""
    series: ClassVar[str | None] = None
    """A field that maps keys to numbers, each of which is a fact of its own."""
    added_later: ClassVar[tuple[str, ...]] = ()
    """Fields that are stored only through `added`, so that an earlier release can read other facts."""

    def added(self) -> dict[str, object]:
        """What to store for them. A version that has it completes the same version without it."""
        return {}


class CustomerFact(CustomerEvent, KeyedEvent):
    topic = Topic.SETTLEMENTS


class MarketFact(KeyedEvent):
    topic = Topic.MARKET
