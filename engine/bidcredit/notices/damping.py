"""Decides when a subject's changes are told. It does no I/O and reads no clock.

What is worse than the receiver believes is told at once. Anything else waits for a quiet time, and then
only the last of it is told.
"""

from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from bidcredit.notices.notice import Notice, counted, when

LONGEST_HOLD = 4
"""In quiet times."""
_MOST_LISTED = 10


class Change(NamedTuple):
    subject: str
    """What it is about, for the notice's customer. A subject's later change outdates its earlier ones."""
    notice: Notice
    rank: int = 0
    """Higher is worse."""
    trouble_from: int | None = None
    """If it tells of a trouble that lasts, a rank at and above which the subject is still in trouble."""
    hovers: bool = False
    """Whether it may soon change again, so that it had better come to rest before it is told."""
    is_over: bool = False
    """Whether there is nothing left to do about it, however bad it was."""


class Subject(Struct):
    last: Notice
    rank: int
    trouble_from: int | None = None
    hovers: bool = False
    told_rank: int = 0
    told_at: float | None = None
    changed_at: float = 0
    held: int = 0
    """How many changes have come since the last that was told."""
    passed_over: list[str] = []

    @property
    def is_in_trouble(self) -> bool:
        return self.trouble_from is not None and self.rank >= self.trouble_from

    def due_at(self, quiet: float) -> float | None:
        if not self.held:
            return None
        if self.told_at is None or self.rank > self.told_rank:
            return 0
        if self.hovers:
            return min(max(self.changed_at, self.told_at) + quiet, self.told_at + LONGEST_HOLD * quiet)
        return self.told_at + quiet

    def tell(self, now: float) -> Notice:
        notice, others = self.last, self.held - 1
        if others > 0 and notice.kind == "refusal":
            title = f"{notice.title}, and {counted(others, 'other batch', 'other batches')} before it"
            notice = replace(notice, title=title)
        if others > 0:
            some = f" The last {len(self.passed_over)} were:" if others > len(self.passed_over) else ""
            heading = f"This stands for {counted(others, 'earlier notice')} too.{some}"
            notice = replace(notice, lines=(*notice.lines, heading, *self.passed_over))
        self.told_rank, self.told_at, self.held, self.passed_over = self.rank, now, 0, []
        return notice


def noted(subject: Subject | None, change: Change) -> Subject:
    """The subject as the change leaves it, with nothing told or held."""
    subject = subject or Subject(change.notice, change.rank)
    subject.last, subject.rank, subject.hovers = change.notice, change.rank, change.hovers
    ranks = [each for each in (subject.trouble_from, change.trouble_from) if each is not None]
    subject.trouble_from = None if change.is_over else min(ranks, default=None)
    return subject


def take(subject: Subject | None, change: Change, now: float, quiet: float) -> tuple[Subject, Notice | None]:
    """The subject as the change leaves it, and what to send now."""
    if subject and subject.held:
        line = f"{when(subject.last.at)}: {subject.last.heading}"
        subject.passed_over = [*subject.passed_over, line][-_MOST_LISTED:]
    subject = noted(subject, change)
    subject.held += 1
    due, subject.changed_at = subject.due_at(quiet), now
    return subject, subject.tell(now) if due is not None and due <= now else None
