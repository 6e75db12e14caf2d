"""Every type of event, by name."""

from typing import get_args

from bidcredit.events import (
    accounts,
    auctions,
    credit,
    estimates,
    guarantees,
    lifecycle,
    limits,
    rejections,
    tccs,
    undo,
    verdicts,
)
from bidcredit.events.base import Event

_MODULES = (
    lifecycle,
    accounts,
    tccs,
    auctions,
    credit,
    guarantees,
    rejections,
    estimates,
    undo,
    limits,
    verdicts,
)
MODELS: dict[str, type[Event]] = {
    name: model
    for module in _MODULES
    for model in vars(module).values()
    if isinstance(model, type) and issubclass(model, Event)
    for name in get_args(model.model_fields["type"].annotation)
}
