"""Every guarantee payment in a set of logs, which may mix events and records."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from bidcredit.counting.replay import Replay
from bidcredit.events.base import Event
from bidcredit.events.catalog import MODELS
from bidcredit.events.guarantees import IMPORT_SECTION
from bidcredit.events.lifecycle import BidSubmitted, BidWithdrawn, DamPosted
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import MAX_REVISION
from bidcredit.files import logs
from bidcredit.guarantees import aborted, day_ahead, demand, imports, real_time, records
from bidcredit.guarantees.payments import Failure, Payment, Subject, WorkedTerm, credit_event
from bidcredit.guarantees.records import RECORDS, ResourceDay
from bidcredit.guarantees.working import Incomputable, NotEligible, WorkingLine
from bidcredit.ledger.facts.fact import Fact
from bidcredit.tariff.calendar import Instant, instant, market_day
from bidcredit.tariff.rules import Rules
from bidcredit.tariff.units import dollars, in_cents

_Compute = Callable[[Any], list[WorkingLine]]

_INPUTS = MODELS | RECORDS
_SECTIONS: dict[type[ResourceDay], dict[str, _Compute]] = {
    records.GeneratorDay: {
        "18.2": day_ahead.day_ahead,
        "18.4": real_time.real_time,
        "18.5": real_time.supplemental,
    },
    records.AbortedStart: {"18.7": aborted.aborted_start},
    records.DemandReductionDay: {"18.8": demand.demand_reduction},
    records.SpecialCaseDay: {"18.9": demand.special_case},
    records.DemandSideDay: {"18.10": demand.services_day_ahead, "18.11": demand.services_real_time},
}


@dataclass
class Results:
    payments: list[Payment] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    events: list[dict[str, object]] = field(default_factory=list)
    """Zeros too, since one may correct an earlier figure."""
    postings_without_bids: int = 0


class _Record(Fact, frozen=True):
    content: ResourceDay


class _Job(NamedTuple):
    subject: Subject
    section: str
    compute: _Compute
    given: object
    version: Fact | None
    """Of the event that credits it, if there can be one."""

    def order(self) -> tuple[Subject, int]:
        return self.subject, int(self.section.partition(".")[2])


class Guarantees:
    def __init__(
        self, rules: Rules, as_of: datetime | None, on_rejected: Callable[[RejectedEvent], object]
    ) -> None:
        self._replay = Replay(rules, as_of, None, on_rejected)
        self._as_of = as_of
        self._records: dict[tuple[Subject, str], _Record] = {}
        self._versions: dict[Subject, set[tuple[Instant, int, str, Instant]]] = defaultdict(set)
        """Of each transaction's day-ahead events, superseded ones too."""

    def feed(self, lines: Iterable[logs.Line]) -> None:
        for source, raw in lines:
            try:
                self._take(parse_event(raw, self._replay.rules, _INPUTS), source, raw)
            except Refusal as refusal:
                self._replay.reject(RejectedEvent.of(refusal, source, raw))

    def finish(self) -> Results:
        results = Results()
        for job in sorted([*self._record_jobs(), *self._import_jobs()], key=_Job.order):
            result = _do(job)
            if isinstance(result, Failure):
                results.failures.append(result)
                continue
            results.payments.append(result)
            if job.version:
                results.events.append(credit_event(result, job.version))
        results.postings_without_bids = sum(
            any(held.name == "posting" for held in position.held)
            for book in self._replay.ledger.books.values()
            for position in book.bids.positions()
        )
        return results

    def _take(self, event: Event, source: Source, raw: bytes) -> None:
        if self._as_of and event.at > self._as_of:
            return
        if isinstance(event, ResourceDay):
            key = Subject(event.customer, event.resource_id, event.day), event.type
            record = _Record(instant(event.at), event.revision, event.model_copy(update={"meta": None}))
            if record.replaces(self._records.get(key)):
                self._records[key] = record
            return
        self._replay.apply(event, source, raw)
        if isinstance(event, DamPosted) or (
            isinstance(event, BidSubmitted | BidWithdrawn) and event.market == "dam"
        ):
            hour = instant(event.hour)
            subject = Subject(event.customer, event.bid_id, market_day(hour))
            self._versions[subject].add((instant(event.at), event.revision, event.type, hour))

    def _record_jobs(self) -> Iterator[_Job]:
        for (subject, _), record in self._records.items():
            for section, compute in _SECTIONS[type(record.content)].items():
                yield _Job(subject, section, compute, record.content, _version(section, record))

    def _import_jobs(self) -> Iterator[_Job]:
        for customer, book in self._replay.ledger.books.items():
            reported = [position.as_reported() for position in book.bids.positions()]
            for (bid_id, day), positions in imports.import_days(reported).items():
                subject = Subject(customer, bid_id, day)
                if facts := imports.day_ahead_facts(positions):
                    version = Fact(max(fact.at for fact in facts), self._revision(subject))
                    yield _Job(subject, IMPORT_SECTION, imports.day_ahead_import, positions, version)
                if any(position.live_ham_bid() for position in positions):
                    yield _Job(subject, "18.6", imports.real_time_import, positions, None)

    def _revision(self, subject: Subject) -> int:
        """It rises with each new event. `at` alone would not, for an amendment that arrives late."""
        return sum(1 + revision for _, revision, _, _ in self._versions[subject])


def _version(section: str, record: _Record) -> Fact:
    """Release 0.1.0 overstated 18.4, and an event of the same version would contradict its figure."""
    return Fact(record.at, min(record.revision + 1, MAX_REVISION)) if section == "18.4" else record


def _do(job: _Job) -> Payment | Failure:
    customer, resource, day = job.subject
    try:
        lines = job.compute(job.given)
    except Incomputable as error:
        return Failure(customer, job.section, resource, day, str(error))
    except NotEligible as reason:
        return Payment(customer, job.section, resource, day, dollars(0), str(reason), [])
    working = [WorkedTerm(subject, formula, dollars(in_cents(value))) for subject, (value, formula) in lines]
    return Payment(customer, job.section, resource, day, working[-1].amount, None, working)
