"""Turns the engine's messages into queued notices. The cursor moves in the same commit."""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from bidcredit.counting.reader_progress import SequenceId
from bidcredit.errors import BidcreditError
from bidcredit.events.credit_changes import decode_credit_change
from bidcredit.events.messages import decode_alert
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import decode_verdict
from bidcredit.files.cells import Note
from bidcredit.notices import wording
from bidcredit.notices.books import Book, Cursor, Rewound
from bidcredit.notices.damping import Change, Subject, noted
from bidcredit.notices.notice import Notice, counted, notice_id
from bidcredit.notices.outbox import Outbox, key_of, keys_from, named_by

EXPIRIES = f"{Topic.CREDIT} {wording.EXPIRY}"
"""Begins the subjects that are about one credit's expiry."""

_TOPICS = {Topic.ALERTS: "alerts", Topic.CREDIT: "calls or expiring credit", Topic.VERDICTS: "refusals"}

_log = logging.getLogger(__name__)


class _Message(NamedTuple):
    customer: str
    place: SequenceId | None
    """A verdict has none."""
    change: Change | None
    step: object = None
    """The same for the alerts of one event."""


class Intake:
    def __init__(self, book: Book, outbox: Outbox, note: Note) -> None:
        self.missing: dict[Topic, str] = {}
        self._book, self._outbox, self._state, self._note = book, outbox, outbox.state, note
        self._identity = ""
        with self._state.together():
            self._began_at = self._state.fact("began", float) or outbox.now()
            self._state.set_fact("began", self._began_at)

    async def meet(self) -> None:
        """A book that has never been read is more likely mistyped than down, so it is an error."""
        if self._state.fact("book", str) is None:
            await self._check_identity()

    async def catch_up(self) -> None:
        await self._check_identity()
        before, self.missing = self.missing, await self._book.missing()
        has_said = False
        for topic, what in _TOPICS.items():
            cursor = self._state.fact(f"cursor {topic}", Cursor)
            if topic in self.missing:
                if topic not in before:
                    self._note(
                        f"Kafka has no topic {self.missing[topic]}, so there are no notices of {what} yet. "
                        "Run `bidcredit topics create`."
                    )
                if cursor is None:
                    with self._state.together():
                        self._state.set_fact(f"cursor {topic}", Cursor())
                continue
            if topic in before:
                self._note(f"Kafka now has the topic {before[topic]}.")
            try:
                await (self._read_news(topic, cursor) if cursor else self._read_history(topic))
            except Rewound:
                with self._outbox.together():
                    self._state.set_fact(f"cursor {topic}", None)
                    if not has_said:
                        self._outbox.post("restored", self._restored(cursor))
                has_said = True
                await self._read_history(topic)

    async def _check_identity(self) -> None:
        self._identity, known = await self._book.identity(), self._state.fact("book", str)
        if known is None:
            with self._state.together():
                self._state.set_fact("book", self._identity)
        elif known != self._identity:
            raise BidcreditError(
                f"{self._state.path}: it was kept for another database or cluster. Give each book a "
                "settings file of its own or, if the book was replaced, delete this file."
            )

    async def _read_news(self, topic: Topic, cursor: Cursor) -> None:
        while True:
            lot = await self._book.read(topic, cursor)
            if lot.cursor != cursor:
                messages, unread = self._decoded(topic, lot.values)
                with self._outbox.together():
                    news = list(_changes([each for each in messages if self._is_new(topic, each)]))
                    for change in news if topic is Topic.VERDICTS else _with_sequels(news):
                        self._outbox.take(change)
                    if unread or lot.lost:
                        self._outbox.take(self._missed(topic, cursor, unread, lot.lost))
                    self._state.set_fact(f"cursor {topic}", cursor := lot.cursor)
            if lot.is_last:
                return

    async def _read_history(self, topic: Topic) -> None:
        """Of all that came before the notifier, only the troubles that still stand are told."""
        cursor, is_last, places, subjects = Cursor(), False, dict[str, SequenceId](), dict[str, Subject]()
        while not is_last:
            values, cursor, is_last, _ = await self._book.read(topic, cursor)
            recent = []
            for customer, place, change, _step in self._decoded(topic, values)[0]:
                if place is None:
                    recent += [change] if change and change.notice.at.timestamp() >= self._began_at else []
                elif place > places.get(customer, (0, 0)):
                    places[customer] = place
                    if change:
                        key = key_of(change.subject, customer)
                        subjects[key] = noted(subjects.get(key), change)
            with self._outbox.together():
                for each in recent:
                    if self._state.is_new_verdict(each.notice.id):
                        self._outbox.take(each)
        subjects = {key: each for key, each in subjects.items() if each.is_in_trouble}
        if expiring := [key for key in subjects if key.startswith(keys_from(EXPIRIES))]:
            snapshots = await self._book.snapshots()
            for key in expiring:
                if wording.is_renewed(*named_by(key), snapshots):
                    del subjects[key]
        with self._outbox.together():
            self._state.forget_facts(f"place {topic} ")
            if topic is not Topic.VERDICTS:
                self._state.forget_subjects(keys_from(f"{topic} "))
            for customer, last in places.items():
                self._state.set_fact(f"place {topic} {customer}", last)
            for key, subject in subjects.items():
                self._outbox.tell(key, subject)
            self._state.set_fact(f"cursor {topic}", cursor)

    def _is_new(self, topic: Topic, message: _Message) -> bool:
        """A worker sends its messages again after a crash, perhaps much later."""
        if message.place is None:
            return message.change is not None and self._state.is_new_verdict(message.change.notice.id)
        fact = f"place {topic} {message.customer}"
        if is_new := message.place > (self._state.fact(fact, tuple[int, int]) or (0, 0)):
            self._state.set_fact(fact, message.place)
        return is_new

    def _decoded(self, topic: Topic, values: list[bytes]) -> tuple[list[_Message], int]:
        """And how many could not be read."""
        messages = []
        for value in values:
            try:
                message = self._message(topic, value)
                if change := message.change:
                    _ = change.notice.paragraphs
                    message = message._replace(change=change._replace(subject=f"{topic} {change.subject}"))
                messages.append(message)
            except (ValueError, ArithmeticError, RecursionError, TypeError):
                _log.warning("A message on %s is not from this release's engine. Skipped.", topic)
        return messages, len(values) - len(messages)

    def _message(self, topic: Topic, value: bytes) -> _Message:
        if topic is Topic.VERDICTS:
            verdict = decode_verdict(value)
            identity = notice_id(self._identity, verdict.customer, verdict.batch_id)
            return _Message(verdict.customer, None, wording.of_verdict(verdict, identity))
        identity = notice_id(self._identity, value)
        if topic is Topic.CREDIT:
            news = decode_credit_change(value)
            event = None if news.level_percent is None else (news.customer, news.at, news.kind, news.credit)
            return _Message(
                news.customer, (news.generation, news.sequence), wording.of_credit(news, identity), event
            )
        alert = decode_alert(value)
        step = alert.customer, alert.at, alert.direction, alert.credit
        return _Message(
            alert.customer, (alert.generation, alert.sequence), wording.of_alert(alert, identity), step
        )

    def _missed(self, topic: Topic, cursor: Cursor, unread: int, lost: int) -> Change:
        lines = (
            [f"Kafka deleted {counted(lost, 'message')} before they were read. Check its retention."]
            if lost
            else []
        )
        lines += (
            [f"{counted(unread, 'message')} on {topic} could not be read. Upgrade bidcredit here."]
            if unread
            else []
        )
        title = f"Some notices of {_TOPICS[topic]} may have been missed"
        identity = notice_id(self._identity, topic.value, sorted(cursor.offsets.items()))
        return Change(
            f"missed {topic}", Notice(identity, "stale", "warning", self._time(), title, tuple(lines))
        )

    def _restored(self, cursor: Cursor | None) -> Notice:
        title = "The book has lost its latest messages, as when it is restored from a backup"
        lines = ("Earlier notices may no longer hold. Each alert and call that stands now is told again.",)
        return Notice(notice_id(self._identity, cursor), "stale", "warning", self._time(), title, lines)

    def _time(self) -> datetime:
        return datetime.fromtimestamp(self._outbox.now(), UTC)


def _changes(messages: list[_Message]) -> Iterator[Change]:
    """An event that passes several levels gives an alert for each, and the last says it all."""
    for _, run in groupby(messages, lambda each: each.step or object()):
        if changes := [each.change for each in run if each.change]:
            levels = [each.trouble_from for each in changes if each.trouble_from is not None]
            yield changes[-1]._replace(trouble_from=min(levels, default=None))


def _with_sequels(changes: list[Change]) -> Iterator[Change]:
    """One feed may open a call and meet it. The good news is then held, so the bad must own up to it."""
    last = {(each.subject, each.notice.customer): each for each in changes}
    for change in changes:
        notice, latest = change.notice, last[change.subject, change.notice.customer]
        if latest is not change:
            title = f"{notice.title} (since eased)" if latest.rank < change.rank else notice.title
            notice = replace(
                notice, title=title, lines=(*notice.lines, f"Since then: {latest.notice.title}.")
            )
        yield change._replace(notice=notice)
