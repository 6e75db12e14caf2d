"""What every way of sending a notice has in common."""

from typing import Protocol

from bidcredit.notices.notice import Notice
from bidcredit.notices.settings_file import Destination

SEND_SECONDS = 30.0
"""For the whole of one attempt."""


class Undelivered(Exception):
    """Its text is fit for a log. `is_about_content` if the destination seems to object to this notice."""

    def __init__(self, reason: str, *, wait_seconds: float = 0, is_about_content: bool = False) -> None:
        super().__init__(reason)
        self.wait_seconds, self.is_about_content = wait_seconds, is_about_content


class Sender(Protocol):
    async def send(self, notice: Notice) -> None:
        """One attempt. It raises `Undelivered` unless the destination has taken the notice."""


def sender_for(destination: Destination, seconds: float = SEND_SECONDS) -> Sender:
    """Nothing is dialled until a notice is sent."""
    if destination.service in ("email", "apprise"):
        from bidcredit.notices.through_apprise import AppriseSender

        return AppriseSender(destination, seconds)
    from bidcredit.notices.webhooks import WebhookSender

    return WebhookSender(destination, seconds)
