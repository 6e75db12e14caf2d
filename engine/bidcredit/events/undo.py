"""Taking back what was fed by mistake."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bidcredit.events.base import MarketFact
from bidcredit.events.fields import Id
from bidcredit.events.refusal import Code, Refusal


class FeedUndone(MarketFact):
    """A feed, or one event, never counts, whether it comes before this or after. It moves no clock."""

    keyed_by = ("feed_id", "event_id")

    type: Literal["feed_undone"]
    feed_id: Id | None = Field(default=None, description="Left out for an event that came in no feed.")
    event_id: Id | None = Field(default=None, description="Left out to take back the whole feed.")

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.feed_id is None and self.event_id is None:
            raise Refusal(Code.MISSING_FIELD, "Give feed_id, event_id or both.", "feed_id")
        return self
