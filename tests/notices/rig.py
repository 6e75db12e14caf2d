"""A made-up desk with a notifier, whose clock the test sets."""

import asyncio
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import Wanted
from bidcredit.events.messages import Source, encode
from bidcredit.events.verdicts import GateRefusal, Verdict
from bidcredit.notices.database_book import DatabaseBook
from bidcredit.notices.notifier import Notifier
from bidcredit.notices.settings_file import load_settings
from bidcredit.settings import Clock
from bidcredit.store import layout
from tests.support.events import BID_AT, as_lines, bid, rates

QUIET = 15 * 60
KINDS = 'kinds = ["alert", "call", "refusal", "stale"]'
_seconds = count()


def at():
    return (datetime.fromisoformat(BID_AT) + timedelta(seconds=next(_seconds) / 10)).isoformat()


def credit(amount=4000, customer="ACME", **fields):
    base = {"type": "credit_posted", "at": at(), "customer": customer, "credit_id": "C1"}
    return base | {"kind": "collateral", "amount": amount} | fields


def using(percent, customer="ACME"):
    """An import holds $40 for each MWh, so each is 1% of $4,000."""
    return bid("import", (percent, 20), at=at(), customer=customer)


def verdict(batch_id, outcome="refused", customer="ACME", **fields):
    refusal = GateRefusal("insufficient_credit", "26.4.1", "It does not fit.", Decimal("1250.50"))
    fields = {"at": datetime.now(UTC), "refusals": [] if outcome == "accepted" else [refusal]} | fields
    return encode(
        Verdict(1, customer, batch_id, "digest", by="made-up-trader", outcome=outcome, rows=3, **fields)
    )


def settings_text(top="", **destinations):
    """A destination is a webhook's address, or the lines of its table. By default it gets `KINDS`."""
    tables = {name: each if " = " in each else f'webhook = "{each}"' for name, each in destinations.items()}
    tables = {name: each if "kinds" in each else f"{each}\n{KINDS}" for name, each in tables.items()}
    return top + "\n" + "".join(f"[destinations.{name}]\n{lines}\n" for name, lines in tables.items())


class Desk:
    def __init__(self, folder, clock=Clock.EVENTS):
        self.db, self.settings, self._clock = folder / "desk.db", folder / "notices.toml", clock
        self.state, self.now, self.said = folder / "notices.toml.state", time.time() - 1, []
        self._feeds = count()
        self.feed(rates(), credit())

    def configure(self, top="", **destinations):
        self.settings.write_text(settings_text(top, **destinations))

    def database(self):
        return closing(Database(self.db, lambda _: None, Wanted(clock=self._clock), creates=True))

    def feed(self, *events):
        lines = [(Source("made-up", number), raw) for number, raw in enumerate(as_lines(events).splitlines())]
        with self.database() as database:
            assert Feed(database, ["made-up"], f"feed-{next(self._feeds)}").add(lines) == []

    def publish(self, topic, *values):
        """As a commit does."""
        packed = layout.encode_outbox([OutboxRecord(topic, 0, b"ACME", value) for value in values])
        with self.database() as database, database.file.writing() as connection:
            connection.execute(
                "INSERT INTO messages (topic, customer, packed) VALUES (?, 'ACME', ?)", (topic, packed)
            )

    def notifier(self, **options):
        settings, book = load_settings(self.settings), DatabaseBook(self.db)
        return closing(Notifier(settings, book, self.said.append, now=lambda: self.now, **options))

    def once(self, after=0, **options):
        self.now += after
        with self.notifier(**options) as notifier:
            return asyncio.run(notifier.once())
