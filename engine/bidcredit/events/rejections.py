"""Events that keep track of a stored book's rejections. They move no total and no clock."""

from typing import Annotated, Final, Literal

from pydantic import Field

from bidcredit.events.base import CustomerEvent
from bidcredit.events.fields import Id, Revision, Time
from bidcredit.events.topics import Topic

NO_CUSTOMER: Final = "(no customer)"
"""The name under which rejections are kept that are only a warning."""
MAX_TEXT_LENGTH: Final = 1000

_Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]


class RejectionEvent(CustomerEvent):
    """It may come on any input topic, so that it keeps its place among the events that it is about."""

    topic = Topic.SETTLEMENTS

    rejection_id: Id


class RejectionNoted(RejectionEvent):
    """An event was rejected before it reached a worker, so the customer's book may lack something."""

    type: Literal["rejection_noted"]
    where: _Text
    code: Id
    message: _Text
    fact: list[_Text] | None = Field(
        default=None,
        max_length=8,
        description="The rejected event's type and what it named, if that is known.",
    )
    fact_at: Time | None = Field(
        default=None, description="With fact_revision, the least version that mends it."
    )
    fact_revision: Revision = 0


class RejectionDismissed(RejectionEvent):
    """A person has decided that the customer's book is whole without the rejected event."""

    type: Literal["rejection_dismissed"]
