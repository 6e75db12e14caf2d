"""A broker, a store and two workers that can each be killed, and a made-up market to run through them."""

import asyncio
import json
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from random import Random

import bidcredit
from bidcredit.demo.servers import KafkaServer, RedisServer
from bidcredit.demo.services import is_ready
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source
from bidcredit.stream.feed import RateLimit, feed
from tests.chaos import trader
from tests.support.commands import eventually
from tests.support.desk import credit
from tests.support.events import RULES, bid
from tests.support.link import Link, ReplyLoss
from tests.support.live import PARTITIONS, Live, logged, partitions_held
from tests.support.random_desk import random_desk
from tests.support.random_logs import random_log
from tests.support.shared import ROOT

CUSTOMERS = [f"MADE-UP-{number}" for number in range(16)]
FIRST_SERIAL = 10**6
"""Above every revision in the made-up market."""

_POSITIONS_PER_FAULT = 80
_FAULTY_WORKER = [sys.executable, str(ROOT / "tests/chaos/faulty_worker.py")]


class Rig(ExitStack):
    replicas, worker_flags = 1, ()
    generation = 1
    """The only one that subscribers should meet, until the rebuild. None where Redis loses commits."""

    def __init__(self, folder, seed, faults, break_commit=None):
        super().__init__()
        self.random = Random(seed)
        self.folder = folder
        self.sent, self.bad, self.workers, self.troubles = [], [], [], []
        self.serial, self.reply_loss = count(FIRST_SERIAL), ReplyLoss()
        log = random_log(self.random, _POSITIONS_PER_FAULT * faults, CUSTOMERS) + random_desk(self.random)
        log += [credit(self.random.randrange(1, 2000 * faults), customer=name) for name in CUSTOMERS]
        self.random.shuffle(log)
        self._shares = [log[index::faults] for index in range(faults)]
        if break_commit:
            (folder / "break-commit").write_text(break_commit)

    def __enter__(self):
        with ExitStack() as until_started:
            until_started.push(self)
            self.live = self.enter_context(Live(*self.start_servers(), self.folder))
            self.callback(lambda: [worker.kill() for worker in self.workers])
            self.live.create_topics(self.replicas)
            self.add_worker()
            self.add_worker()
            self.settle()
            self.feed(list(trader.OPENING))
            self.trader = trader.Trader(self.live, Random(self.random.random()), self.troubles)
            until_started.pop_all()
        return self

    def start_servers(self):
        """Returns the addresses of Kafka and Redis."""
        self.broker = self.start(KafkaServer(self.folder))
        self.redis = self.start(RedisServer(self.folder, "--appendfsync", "always"))
        return self.broker.address, self.redis.url

    def start(self, server):
        return self.enter_context(server.running())

    def add_worker(self):
        """Each reaches Redis by a `link` of its own."""
        link = self.enter_context(Link(self.redis.port, self.reply_loss))
        flags = "--redis", link.url, *self.worker_flags
        self.workers.append(self.live.start_worker(*flags, program=_FAULTY_WORKER, wait=False))
        self.workers[-1].link = link
        return self.workers[-1]

    def some_worker(self):
        return self.random.choice(self.workers)

    def replace(self, worker):
        worker.wait(60)
        self.workers.remove(worker)
        self.add_worker()

    def settle(self):
        """Until the workers are ready and share the partitions. One that stops by itself is a finding."""

        def settled():
            for worker in [each for each in self.workers if each.poll() is not None]:
                self.troubles.append(f"a worker stopped by itself: {logged(worker, '')[-1:]}")
                self.replace(worker)
            held = sorted(number for worker in self.workers for number in partitions_held(worker))
            return held == list(range(PARTITIONS)) and all(is_ready(worker.port) for worker in self.workers)

        eventually(settled, 120)

    def fresh_bids(self):
        """One for each customer, each sure to change its totals."""
        early = {"at": "2019-10-01T00:00:00Z", "hour": "2019-09-30T12:00:00Z"}
        return [
            bid(
                "wheel",
                (self.random.randint(1, 99), 7),
                customer=customer,
                bid_id=f"F{next(self.serial)}",
                **early,
            )
            for customer in CUSTOMERS
        ]

    def feed(self, events, rate=None):
        """As a careful sender would: again, until the broker has taken it all."""
        self.sent += events
        lines = [(Source("made-up market", 1), json.dumps(event).encode()) for event in events]

        def attempt():
            with suppress(BidcreditError):
                return asyncio.run(
                    feed(self.live.settings, lines, RULES, self.troubles.append, RateLimit(rate))
                )
            time.sleep(0.5)
            return None

        eventually(attempt, 180)

    def provoke(self, condition):
        """Feeds changes to every partition until a fault that was armed has struck."""
        eventually(lambda: condition() or self.feed(self.fresh_bids()) or time.sleep(0.3))

    @contextmanager
    def flowing(self):
        """The market's next share of events arrives meanwhile: half at once, and half over two seconds.

        All the while, batches go to the gate.
        """
        share = self._shares.pop()
        half = len(share) // 2
        feeder = threading.Thread(target=lambda: (self.feed(share[:half]), self.feed(share[half:], half / 2)))
        feeder.start()
        try:
            with self.trader.trading():
                time.sleep(self.random.uniform(0, 1))
                yield
        finally:
            feeder.join()

    def findings_after_a_rebuild(self):
        while self.workers:
            self.workers[-1].terminate()
            self.workers.pop().wait(60)
        self.live.run("rebuild", "--replace")
        self.add_worker()
        self.settle()
        self.generation = self.generation and self.generation + 1
        return [f"after a rebuild, {each}" for each in self.trader.faults_in_retries() + self.findings()]

    def findings(self):
        """Every way in which the engine's end state differs from what replay says it should be."""
        self.settle()
        self.live.wait_until_counted()
        replayed = bidcredit.replay(self.sent + self.trader.booked)
        found = [*map(str, self.troubles), *map(str, replayed.rejected)]
        stored, wanted = self.live.totals(), {}
        for name, customer in replayed.customers.items():
            wanted[name] = {total: str(amount) for total, amount in customer.totals.items()}
            gap_summary = {
                mark: str(getattr(customer, mark))
                for mark in ("unpriced_terms", "provisional_terms", "waiting_facts")
            }
            if not (wanted[name] | gap_summary).items() <= self.live.hash(name).items():
                found.append(f"{name}: the totals or marks in Redis differ from replay's")
        found += [f"{name}: replay has no such customer" for name in stored.keys() - wanted.keys()]
        found += self.live.faults_in_changes(wanted, self.generation)
        found += self._faults_in_alerts(replayed.customers)
        found += self.faults_in_subscribers(wanted)
        found += self.trader.faults_in_topic()
        rejected = {json.dumps(each["source"]): each["code"] for each in self.live.rejections()}
        if sorted(rejected.values()) != sorted(self.bad):
            found.append(f"rejected {sorted(rejected.values())}, but the bad records were {sorted(self.bad)}")
        audit = json.loads(self.live.run("audit", "--format", "json", status=None).stdout)
        return found + [
            f"{each['customer']}: audit finds {each['name']} wrong" for each in audit["differences"]
        ]

    def faults_in_subscribers(self, totals):
        return []

    def _faults_in_alerts(self, customers):
        """In each generation a level is crossed up and down by turns. It ends on replay's side."""
        seen, above, places, crossed = {}, defaultdict(set), defaultdict(lambda: (0, 0)), {}
        for record in self.live.records("credit-alerts"):
            alert = json.loads(record.value)
            name, sequence, level = alert["customer"], alert["sequence"], int(alert["level_percent"])
            generation, is_up = alert["generation"], alert["direction"] == "up"
            if (generation, sequence) > places[name]:
                follows = sequence == 1 or places[name] == (generation, sequence - 1)
                if (
                    not follows
                    or crossed.get((name, generation, level), False if generation == 1 else None) == is_up
                ):
                    yield f"{name}: alert {sequence} does not follow from the one before"
                places[name], crossed[name, generation, level] = (generation, sequence), is_up
                (above[name].add if is_up else above[name].discard)(level)
            if (
                seen.setdefault((name, generation, sequence), record.value) != record.value
                and self.generation
            ):
                yield f"{name}: a repeat of alert {sequence} differs"
        for name, customer in customers.items():
            used = customer.credit.utilisation_percent if customer.credit else 0
            if above[name] != {level for level in (80, 100) if used is None or used >= level}:
                yield f"{name}: the alerts end on the wrong side of a level"
