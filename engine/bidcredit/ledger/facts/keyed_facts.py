"""The current version of each fact that the ledger keeps as its event gave it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from bidcredit.events.base import FiledEvent
from bidcredit.events.catalog import MODELS
from bidcredit.ledger.facts.stored import Filing
from bidcredit.tariff.calendar import in_new_york, instant

_E = TypeVar("_E", bound=FiledEvent)
_Key = tuple[str, ...]

_NOT_CONTENT = ("format", "at", "revision", "meta")
_canonical = msgspec.json.Encoder(enc_hook=vars, order="sorted").encode


class Filings:
    def __init__(self) -> None:
        self._filed: dict[tuple[str, _Key, _Key], Filing] = {}
        self._events: dict[tuple[type, _Key], dict[_Key, Any]] = defaultdict(dict)
        self._series: dict[tuple[type, _Key], dict[str, Decimal]] = defaultdict(dict)

    def __iter__(self) -> Iterator[Filing]:
        return iter(self._filed.values())

    def file(self, event: FiledEvent) -> list[Filing]:
        """Those of the event's facts that are news. If one of them conflicts, none is kept."""
        news = [each for each in _filings_in(event) if each.replaces(self._filed.get(each.identity))]
        for filing in news:
            self._keep(filing, event)
        return news

    def restore(self, filing: Filing) -> Any:
        """Returns the event, if the filing is a whole one."""
        model: Any = MODELS[filing.type]
        event = None
        if not model.series:
            stamp = {"at": in_new_york(filing.at), "revision": filing.revision}
            event = model.model_validate(msgspec.json.decode(filing.content) | stamp)
        self._keep(filing, event)
        return event

    def all(self, model: type[_E], *group: object) -> Collection[_E]:
        return self._events.get((model, _text(group)), {}).values()

    def one(self, model: type[_E], *names: object) -> _E | None:
        """`names` are the values of the model's `grouped_by` fields, and then of its `keyed_by` fields."""
        text, split = _text(names), len(model.grouped_by)
        return self._events.get((model, text[:split]), {}).get(text[split:])

    def series(self, model: type[FiledEvent], *group: object) -> Mapping[str, Decimal]:
        return self._series.get((model, _text(group)), {})

    def _keep(self, filing: Filing, event: FiledEvent | None) -> None:
        model: Any = MODELS[filing.type]
        self._filed[filing.identity] = filing
        if model.series:
            self._series[model, filing.group][filing.key[0]] = Decimal(filing.content)
        else:
            self._events[model, filing.group][filing.key] = event


def _filings_in(event: FiledEvent) -> list[Filing]:
    def named(fields: tuple[str, ...]) -> _Key:
        return _text(tuple(getattr(event, field) for field in fields))

    head = instant(event.at), event.revision, event.type, named(event.grouped_by)
    if event.series:
        return [Filing(*head, (str(key),), str(value)) for key, value in getattr(event, event.series).items()]
    content = {name: value for name, value in vars(event).items() if name not in _NOT_CONTENT}
    return [Filing(*head, named(event.keyed_by), _canonical(content).decode())]


def _text(values: tuple[object, ...]) -> _Key:
    return tuple(str(instant(value) if isinstance(value, datetime) else value) for value in values)
