"""Kafka's refusals for want of an ACL, which do not say what was being done, or come only much later."""

from collections.abc import Iterable
from typing import Any

from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest

from bidcredit.errors import BidcreditError

# A broker looks at the ACLs first, so a request for no partition learns of them and does nothing.
_NO_PARTITION = 2**31 - 1


class Denied(BidcreditError):
    def __init__(self, operation: str, kind: str, names: object) -> None:
        """`names` is one name or several, as aiokafka's errors hold them."""
        super().__init__(operation, kind, names)

    def __str__(self) -> str:
        operation, kind, names = self.args
        named = ", ".join(sorted(names)) if isinstance(names, set | list) else names
        return f"Kafka does not let this user {operation} the {kind} {named}. Add an ACL that allows it."


async def require_describe(client: Any, topics: Iterable[str]) -> None:
    """For topics that a broker does not list, which it does whether they are missing or hidden."""
    answer = await _ask(client, MetadataRequest(list(topics), allow_auto_topic_creation=False))
    if answer and (denied := [name for code, name, *_ in answer.topics if _is_denial(code)]):
        raise Denied("Describe", "topic", denied[0])


async def require_read(client: Any, topics: Iterable[str]) -> None:
    request = FetchRequest(0, 0, 1, 0, [(topic, [(_NO_PARTITION, 0, 1)]) for topic in topics])
    _require("Read", await _ask(client, request))


async def require_write(client: Any, topics: Iterable[str]) -> None:
    nothing = [(topic, [(_NO_PARTITION, b"")]) for topic in topics]
    request = ProduceRequest(transactional_id=None, required_acks=1, timeout=1000, topics=nothing)
    _require("Write", await _ask(client, request))


async def require_group(client: Any, group: str) -> None:
    answer = await _ask(client, HeartbeatRequest(group, -1, ""))
    if answer and answer.error_code == GroupAuthorizationFailedError.errno:
        raise Denied("Read", "group", group)


async def _ask(client: Any, request: Any) -> Any:
    """A broker that will not have such a request is left to refuse the real one."""
    try:
        return await client.ask_any(request)
    except KafkaError:
        return None


def _require(operation: str, answer: Any) -> None:
    if answer and (denied := [name for name, places in answer.topics if _is_denial(places[0][1])]):
        raise Denied(operation, "topic", denied)


def _is_denial(code: int) -> bool:
    return bool(code == TopicAuthorizationFailedError.errno)
