"""The TCCs that a log's customers hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import cast

from bidcredit.events.decode import decode_object
from bidcredit.events.messages import RejectedEvent
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.tccs import TccAwarded
from bidcredit.files.logs import Line
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.tariff.rules import Rules


def current_awards(
    lines: Iterable[Line], rules: Rules, reject: Callable[[RejectedEvent], object]
) -> list[TccAwarded]:
    """Without those that were cancelled. Other types of event are not checked."""
    keyed_facts: dict[str, KeyedFacts] = defaultdict(KeyedFacts)
    for source, raw in lines:
        try:
            if decode_object(raw).get("type") == "tcc_awarded":
                award = cast(TccAwarded, parse_event(raw, rules))
                keyed_facts[award.customer].record(award)
        except Refusal as refusal:
            reject(RejectedEvent.of(refusal, source, raw))
    awards = [award for own in keyed_facts.values() for award in own.all(TccAwarded) if award.mw]
    return sorted(awards, key=lambda award: (award.customer, award.tcc_id))
