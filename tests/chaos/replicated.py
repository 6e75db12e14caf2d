"""The rig on three brokers, and on a Redis with a replica behind one address. Every link can be cut."""

import asyncio
from contextlib import suppress

import redis
from aiokafka.errors import KafkaError

from bidcredit.demo.servers import KafkaServer, RedisServer
from bidcredit.demo.services import LOOPBACK, free_port, sleep_through
from bidcredit.errors import BidcreditError
from bidcredit.stream.kafka import open_admin
from tests.chaos.rig import Rig
from tests.chaos.watchers import StatusWatcher, Subscriber
from tests.support.commands import eventually
from tests.support.link import Link

BROKERS = 3
_CLUSTER_ID = "bWFkZS11cC1jbHVzdGVyLQ"


class ReplicatedRig(Rig):
    replicas, worker_flags, generation = BROKERS, ("--handover-seconds", 4), None

    def __enter__(self):
        super().__enter__()
        # By default only the leader acknowledges, and its successor may lack the record.
        self.live.producer_options = {"enable_idempotence": True}
        try:
            self.subscriber = self.enter_context(Subscriber(self))
            self.status = self.enter_context(StatusWatcher(self))
        except BaseException:
            self.close()
            raise
        return self

    def start_servers(self):
        controllers = [f"{LOOPBACK}:{free_port()}" for _ in range(BROKERS)]
        self.brokers = [self._broker(number, controllers) for number in range(BROKERS)]
        # None is ready until another is.
        startings = [each.starting(self) for each in self.brokers]
        while startings:
            startings = [each for each in startings if next(each, "started") != "started"]
            sleep_through([0.1])
        self.redis, self.replica = (self.start(self._redis(name)) for name in ("redis-a", "redis-b"))
        self.address = self.enter_context(Link(self.redis.port))
        self.replication = self.enter_context(Link(self.redis.port))
        self.make_replica(self.replica)
        return ",".join(f"{LOOPBACK}:{each.clients.port}" for each in self.brokers), self.address.url

    def make_replica(self, server):
        self.replication.target = self.redis.port
        self.replication.close_connections()
        self.ask(server, "REPLICAOF", LOOPBACK, self.replication.port)

    def promote_replica(self):
        """New connections reach it, and the others are left open."""
        self.ask(self.replica, "REPLICAOF", "NO", "ONE")
        self.redis, self.replica = self.replica, self.redis
        for link in (self.address, *(worker.link for worker in self.workers)):
            link.target = self.redis.port
        self.live.redis.connection_pool.disconnect()

    def ask(self, server, *command):
        with redis.Redis(LOOPBACK, server.port) as client:
            return client.execute_command(*command)

    def partitions(self):
        """As a broker describes those of this engine's topics."""

        async def describe():
            async with asyncio.timeout(10), open_admin(self.live.settings) as admin:
                return [each for topic in await admin.describe_topics() for each in topic["partitions"]]

        with suppress(BidcreditError, KafkaError, OSError):
            return asyncio.run(describe())
        return []

    def some_leader(self):
        return self.brokers[self.random.choice(eventually(self.partitions))["leader"]]

    def settle(self):
        def is_replicated():
            found, role = self.partitions(), self.ask(self.replica, "ROLE")
            return found and all(len(each["isr"]) == BROKERS for each in found) and b"connected" in role

        eventually(is_replicated, 120)
        super().settle()

    def findings(self):
        self.status.rest()
        return super().findings()

    def faults_in_subscribers(self, totals):
        return self.subscriber.faults(totals)

    def _redis(self, name):
        (self.folder / name).mkdir()
        return RedisServer(self.folder / name, "--appendfsync", "always", "--repl-diskless-sync-delay", "0")

    def _broker(self, number, controllers):
        """Clients reach it by the link `clients`, and the other brokers copy from it by `followers`."""
        (folder := self.folder / f"broker-{number}").mkdir()
        clients, followers = (self.enter_context(Link(free_port())) for _ in range(2))
        links = {"PLAINTEXT": clients, "FOLLOWERS": followers}
        listeners = [f"{name}://{LOOPBACK}:{link.target}" for name, link in links.items()]
        properties = {
            "node.id": number,
            "controller.quorum.voters": ",".join(f"{n}@{each}" for n, each in enumerate(controllers)),
            "listeners": ",".join([*listeners, f"CONTROLLER://{controllers[number]}"]),
            "advertised.listeners": ",".join(
                f"{name}://{LOOPBACK}:{link.port}" for name, link in links.items()
            ),
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,FOLLOWERS:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "inter.broker.listener.name": "FOLLOWERS",
            "replica.lag.time.max.ms": 3000,
            "replica.socket.timeout.ms": 3000,
            "leader.imbalance.check.interval.seconds": 5,
            "offsets.topic.replication.factor": BROKERS,
            "transaction.state.log.replication.factor": BROKERS,
            "transaction.state.log.min.isr": 2,
        }
        broker = KafkaServer(folder, (), properties, ["--cluster-id", _CLUSTER_ID])
        broker.number, broker.clients, broker.followers = number, clients, followers
        return broker
