"""The current version of each fact that the ledger keeps as its event gave it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from bidcredit.events.base import KeyedEvent
from bidcredit.events.catalog import MODELS
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.tariff.calendar import in_new_york, instant

_E = TypeVar("_E", bound=KeyedEvent)
_Key = tuple[str, ...]

_NOT_CONTENT = ("format", "at", "revision", "meta")
_WHOLE = 2
_canonical = msgspec.json.Encoder(enc_hook=vars, order="sorted").encode


class KeyedFacts:
    def __init__(self) -> None:
        self._kept: dict[tuple[str, _Key, _Key], KeyedFact] = {}
        self._events: dict[tuple[type, _Key], dict[_Key, Any]] = defaultdict(dict)
        self._series: dict[tuple[type, _Key], dict[str, Decimal]] = defaultdict(dict)

    def __iter__(self) -> Iterator[KeyedFact]:
        return iter(self._kept.values())

    def record(self, event: KeyedEvent) -> list[KeyedFact]:
        """Those of the event's facts that are new. If one of them conflicts, none is kept."""
        new = [each for each in _keyed_facts_in(event) if self._is_new(each, event)]
        for keyed_fact in new:
            self._keep(keyed_fact, event)
        return new

    def versions(self, event: KeyedEvent) -> list[tuple[KeyedFact, KeyedFact | None]]:
        """Each of the event's facts, with the one that is kept under its name."""
        return [(each, self._kept.get(each.identity)) for each in _keyed_facts_in(event)]

    def restore(self, keyed_fact: KeyedFact) -> Any:
        """Returns the event, if the fact is a whole one and not one number of a series."""
        model: Any = MODELS[keyed_fact.type]
        event = None
        if not model.series:
            stamp = {"at": in_new_york(keyed_fact.at), "revision": keyed_fact.revision}
            event = model.model_validate(msgspec.json.decode(keyed_fact.content) | stamp)
        self._keep(keyed_fact, event)
        return event

    def forget(self, keyed_fact: KeyedFact) -> None:
        """For a what-if."""
        model: Any = MODELS[keyed_fact.type]
        self._kept.pop(keyed_fact.identity, None)
        if model.series:
            self._series[model, keyed_fact.group].pop(keyed_fact.key[0], None)
        else:
            self._events[model, keyed_fact.group].pop(keyed_fact.key, None)

    def all(self, model: type[_E], *group: object) -> Collection[_E]:
        return self._events.get((model, _text(group)), {}).values()

    def one(self, model: type[_E], *names: object) -> _E | None:
        """`names` are the values of the model's `grouped_by` fields, and then of its `keyed_by` fields."""
        text, split = _text(names), len(model.grouped_by)
        return self._events.get((model, text[:split]), {}).get(text[split:])

    def series(self, model: type[KeyedEvent], *group: object) -> Mapping[str, Decimal]:
        return self._series.get((model, _text(group)), {})

    def _is_new(self, new: KeyedFact, event: KeyedEvent) -> bool:
        rival = self._rival(new)
        if event.added_later and rival and (rival.at, rival.revision) == (new.at, new.revision):
            kept = self._events[type(event), new.group][new.key]
            ranks = _completeness(event), _completeness(kept)
            if min(ranks) < _WHOLE and _original_fields(event) == _original_fields(kept):
                return ranks[0] > ranks[1]
        return new.replaces(rival)

    def _rival(self, new: KeyedFact) -> KeyedFact | None:
        """The fact that is kept under the same name.

        An earlier release stored it without the fields that have been added since. It is given their
        defaults, or else a repeat of its event would seem to contradict it.
        """
        kept = self._kept.get(new.identity)
        model: Any = MODELS[new.type]
        if kept is None or model.series or (kept.at, kept.revision) != (new.at, new.revision):
            return kept
        return replace(kept, content=_content(self._events[model, kept.group][kept.key]))

    def _keep(self, keyed_fact: KeyedFact, event: KeyedEvent | None) -> None:
        model: Any = MODELS[keyed_fact.type]
        self._kept[keyed_fact.identity] = keyed_fact
        if model.series:
            self._series[model, keyed_fact.group][keyed_fact.key[0]] = Decimal(keyed_fact.content)
        else:
            self._events[model, keyed_fact.group][keyed_fact.key] = event


def _keyed_facts_in(event: KeyedEvent) -> list[KeyedFact]:
    def named(fields: tuple[str, ...]) -> _Key:
        return _text(tuple(getattr(event, field) for field in fields))

    head = instant(event.at), event.revision, event.type, named(event.grouped_by)
    if event.series:
        return [
            KeyedFact(*head, (str(key),), str(value)) for key, value in getattr(event, event.series).items()
        ]
    return [KeyedFact(*head, named(event.keyed_by), _content(event))]


def _content(event: KeyedEvent) -> str:
    return _canonical(_original_fields(event) | event.added()).decode()


def _original_fields(event: KeyedEvent) -> dict[str, object]:
    left_out = _NOT_CONTENT + event.added_later
    return {name: value for name, value in vars(event).items() if name not in left_out}


def _completeness(event: KeyedEvent) -> int:
    """Whether it has a field that was added later, something that stood in for one, or neither."""
    added = event.added()
    return _WHOLE if any(name in added for name in event.added_later) else int(bool(added))


def _text(values: tuple[object, ...]) -> _Key:
    return tuple(str(instant(value) if isinstance(value, datetime) else value) for value in values)
