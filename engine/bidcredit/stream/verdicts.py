"""The verdicts topic as a record: what the gate has booked is read from it, and never decided again."""

from contextlib import aclosing
from typing import Self

from msgspec.structs import replace

from bidcredit.counting.records import Record
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict, decode_verdict
from bidcredit.gate.request import GateRequest, booked_lines
from bidcredit.settings import Settings
from bidcredit.stream.reading import read_all
from bidcredit.stream.topics import check_topics


class PastVerdicts:
    def __init__(self) -> None:
        self._unmatched: dict[tuple[str, str], Verdict] = {}

    @classmethod
    async def read(cls, settings: Settings) -> Self:
        self = cls()
        if Topic.VERDICTS not in (await check_topics(settings)).missing:
            async with aclosing(read_all(settings, [Topic.VERDICTS])) as records:
                async for record in records:
                    if verdict := verdict_in(record.value):
                        self._unmatched.setdefault((verdict.customer, verdict.batch_id), verdict)
        return self

    def booked_by(self, request: GateRequest, record: Record) -> list[Record]:
        """Nothing, if it was a retry or was never decided."""
        batch = request.customer, request.batch_id
        if (verdict := self._unmatched.get(batch)) and answers(verdict, request, record.offset):
            return booked_records(request, self._unmatched.pop(batch), record)
        return []


def verdict_in(value: bytes | None) -> Verdict | None:
    try:
        return decode_verdict(value or b"")
    except (ValueError, RecursionError):
        return None


def answers(verdict: Verdict, request: GateRequest, offset: int) -> bool:
    asked = request.customer, request.batch_id, request.digest, len(request.rows), offset
    return asked == (verdict.customer, verdict.batch_id, verdict.digest, verdict.rows, verdict.request_offset)


def booked_records(request: GateRequest, verdict: Verdict, record: Record) -> list[Record]:
    """They take the place of the request's own `record`. They are in no feed, so no undo reaches them."""
    place = replace(record.source, feed=None, by=verdict.by)
    return [
        Record(record.offset, raw, 0, replace(place, file=source.file, line=source.line))
        for source, raw in booked_lines(request, verdict)
    ]
