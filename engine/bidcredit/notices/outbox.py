"""Puts notices in the queues of the destinations that want them, as the damping allows."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from bidcredit.files.cells import Note
from bidcredit.notices.damping import LONGEST_HOLD, Change, Subject, take
from bidcredit.notices.notice import Notice, counted
from bidcredit.notices.settings_file import Destination, NoticeSettings
from bidcredit.notices.state import MOST_WAITING, State

_Wishes = tuple[frozenset[str], frozenset[str] | None]
"""A destination's kinds and customers."""


def key_of(subject: str, customer: str | None) -> str:
    return json.dumps([subject, customer])


def named_by(key: str) -> tuple[str, str | None]:
    """The subject and its customer."""
    subject, customer = json.loads(key)
    return subject, customer


def keys_from(start: str) -> str:
    """What the keys begin with, of the subjects that begin so."""
    return json.dumps([start])[:-2]


class Outbox:
    def __init__(self, state: State, settings: NoticeSettings, now: Callable[[], float]) -> None:
        self.state, self.now = state, now
        self._destinations, self._quiet = settings.destinations, settings.quiet_seconds
        self._added_to: set[str] = set()

    @contextmanager
    def together(self) -> Iterator[None]:
        """`take`, `tell` and `post` are called inside it."""
        with self.state.together():
            yield
            waiting = self.state.waiting() if self._added_to else {}
            for name in self._added_to:
                if waiting.get(name, 0) > MOST_WAITING:
                    self.state.shed(name)
            self._added_to.clear()

    def take(self, change: Change) -> None:
        key = key_of(change.subject, change.notice.customer)
        subject, notice = take(self.state.subject(key), change, self.now(), self._quiet)
        self.state.save_subject(key, subject, subject.due_at(self._quiet))
        if notice:
            self.post(key, notice)

    def tell(self, key: str, subject: Subject) -> None:
        self.post(key, subject.tell(self.now()))
        self.state.save_subject(key, subject, None)

    def post(self, key: str, notice: Notice) -> None:
        """With no damping. If a backlog grows too long, only the last notice with each `key` is kept."""
        for each in self._destinations:
            if each.wants(notice):
                self.state.enqueue(each.name, key, notice)
                self._added_to.add(each.name)

    def release(self) -> None:
        """Those that have been held for long enough."""
        now = self.now()
        if due := self.state.subjects_due(now, now + LONGEST_HOLD * self._quiet):
            with self.together():
                for key, subject in due.items():
                    self.tell(key, subject)

    def follow_settings(self, note: Note) -> None:
        """A destination hears of the troubles that are new to it, and no more of what it has given up."""
        with self.together():
            known = self.state.fact("destinations", dict[str, _Wishes]) or {}
            wishes = {each.name: (each.kinds, each.customers) for each in self._destinations}
            changed = [each for each in self._destinations if known.get(each.name) != wishes[each.name]]
            subjects = self.state.subjects() if changed else {}
            for each in changed:
                kinds, customers = known.get(each.name, (frozenset(), frozenset()))
                was = replace(each, kinds=kinds, customers=customers)
                dropped = self._drop_unwanted(each, was)
                if dropped:
                    note(f"{each.name}: dropped {counted(len(dropped), 'notice')} that it no longer gets.")
                has_lost_news = any(notice.kind == "summary" for notice in dropped)
                for key, subject in subjects.items():
                    is_news = has_lost_news or not was.wants(subject.last)
                    if subject.is_in_trouble and is_news and each.wants(subject.last):
                        self.state.enqueue(each.name, key, subject.last)
            self.state.set_fact("destinations", wishes)
        for name, count in sorted(self.state.waiting().items()):
            if name not in wishes:
                note(
                    f"{name} is not in the settings. Should it come back, {counted(count, 'notice')} will go."
                )

    def _drop_unwanted(self, destination: Destination, was: Destination) -> list[Notice]:
        """A summary may tell of any customer that the destination had."""
        customers = destination.customers
        has_fewer = customers is not None and not (was.customers and was.customers <= customers)
        unwanted = [
            each
            for each in self.state.queued(destination.name)
            if (has_fewer if each.notice.kind == "summary" else not destination.wants(each.notice))
        ]
        self.state.remove([each.row for each in unwanted])
        return [each.notice for each in unwanted]
