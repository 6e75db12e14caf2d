"""Empties one destination's queue, in order. Each destination has a task of its own."""

import asyncio
import logging
from collections import deque
from datetime import UTC, datetime

from msgspec.structs import replace

from bidcredit.notices.damping import Change
from bidcredit.notices.notice import Notice, counted, digest_of, notice_id, when
from bidcredit.notices.outbox import Outbox
from bidcredit.notices.sender import Sender, Undelivered
from bidcredit.notices.settings_file import Destination
from bidcredit.notices.state import Queued

FIRST_RETRY_SECONDS = 2
LONGEST_RETRY_SECONDS = 300
DEAD_SECONDS = 600
"""After failing for this long, a destination is reported to the others."""

_LONGEST_ASKED_SECONDS = 3600
_TRIES_IN_FULL = 3
_MOST_APART = 5
_DIGEST_NOTICES = 40
_DIGEST_BYTES = 12_000
_FREE_IN_A_MINUTE = 10
_PACE_SECONDS = 10

_log = logging.getLogger(__name__)


class Delivery:
    def __init__(self, destination: Destination, sender: Sender, outbox: Outbox) -> None:
        self.name = destination.name
        self.delivered = 0
        self.failure: str | None = None
        self._sender, self._outbox, self._state = sender, outbox, outbox.state
        self._is_read_by_people = destination.service != "webhook"
        self._failures = 0
        self._sent_at: deque[float] = deque(maxlen=_FREE_IN_A_MINUTE)

    async def drain(self, *, is_paced: bool) -> float:
        """Until the queue is empty or an attempt fails. Returns the seconds for which to leave it alone."""
        while queued := self._next(is_busy := is_paced and self._is_busy()):
            try:
                await self._send(queued)
            except Undelivered as failure:
                return self._failed(failure)
            with self._outbox.together():
                self._state.remove([queued.row])
                self._report(None)
            _log.info("%s took notice %s: %s", self.name, queued.notice.id, queued.notice.heading)
            self.delivered, self.failure, self._failures = self.delivered + 1, None, 0
            self._sent_at.append(self._outbox.now())
            if is_busy:
                return _PACE_SECONDS
            await asyncio.sleep(0)
        return 0

    def _is_busy(self) -> bool:
        """If so, what comes is gathered for a few seconds."""
        is_full = self._is_read_by_people and len(self._sent_at) == _FREE_IN_A_MINUTE
        return is_full and self._outbox.now() - self._sent_at[0] < _FREE_IN_A_MINUTE * _PACE_SECONDS

    def _next(self, is_busy: bool) -> Queued | None:
        """The try is on the disk first, so that a notice that may have arrived never gets another ID."""
        waiting = self._state.queued(self.name, _DIGEST_NOTICES if self._is_read_by_people else 1)
        if not waiting:
            return None
        first, together, size = waiting[0], [], 0
        for each in waiting:
            size += len(each.notice.heading.encode())
            if each.tries or each.notice.kind == "summary" or size > _DIGEST_BYTES:
                break
            together.append(each)
        with self._state.together():
            if len(together) > (1 if is_busy else _MOST_APART):
                first = first._replace(notice=digest_of([each.notice for each in together]))
                self._state.fold([each.row for each in together], first.notice)
            self._state.note_try(first.row)
        return first

    async def _send(self, queued: Queued) -> None:
        """A notice that the destination will never take must not hold up those behind it."""
        try:
            await self._sender.send(queued.notice)
        except Undelivered as failure:
            if not failure.is_about_content or queued.tries + 1 < _TRIES_IN_FULL:
                raise
            await self._sender.send(_bare(queued.notice))
            _log.warning("%s would take notice %s only without its text", self.name, queued.notice.id)

    def _failed(self, failure: Undelivered) -> float:
        wait = min(FIRST_RETRY_SECONDS * 2 ** min(self._failures, 20), LONGEST_RETRY_SECONDS)
        self.failure, self._failures = str(failure), self._failures + 1
        with self._outbox.together():
            self._report(self.failure)
        return max(float(wait), min(failure.wait_seconds, _LONGEST_ASKED_SECONDS))

    def _report(self, failure: str | None) -> None:
        fact, now = f"failing {self.name}", self._outbox.now()
        since, is_told = self._state.fact(fact, tuple[float, bool]) or (now, False)
        is_dead = failure is not None and (is_told or now - since >= DEAD_SECONDS)
        self._state.set_fact(fact, (since, is_dead) if failure else None)
        if is_dead == is_told:
            return
        lines = [f"It began to fail at {when(datetime.fromtimestamp(since, UTC))}."]
        if failure:
            lines += [failure, f"It has {counted(self._state.waiting()[self.name], 'notice')} waiting."]
        notice = Notice(
            notice_id(fact, since, is_dead),
            "stale",
            "warning" if is_dead else "info",
            datetime.fromtimestamp(now, UTC),
            f"Notices are {'not reaching' if is_dead else 'once more reaching'} {self.name}",
            tuple(lines),
            is_confidential=True,
        )
        self._outbox.take(Change(f"destination {self.name}", notice, int(is_dead), 1))


def _bare(notice: Notice) -> Notice:
    title = f"A notice of the kind {notice.kind} was not taken here"
    lines = ("Its text was refused. Look at the desk page, and at the notifier's log.",)
    return replace(notice, title=title, lines=lines, customer=None)
