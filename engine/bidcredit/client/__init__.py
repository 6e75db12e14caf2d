"""Send events to a running engine, and subscribe to what it publishes.

The names in `__all__`, and those in `events.__all__`, are public. Every other submodule is private.
"""

from bidcredit.client import events
from bidcredit.client.producer import InvalidEventError, Producer
from bidcredit.client.subscription import Subscription, subscribe, subscribe_alerts, subscribe_credit
from bidcredit.settings import Mechanism, Protocol, Settings
from bidcredit.stream.changes import GapError

__all__ = [
    "GapError",
    "InvalidEventError",
    "Mechanism",
    "Producer",
    "Protocol",
    "Settings",
    "Subscription",
    "events",
    "subscribe",
    "subscribe_alerts",
    "subscribe_credit",
]
