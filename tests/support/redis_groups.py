"""A Redis Cluster, and a replicated Redis with Sentinels, on the loopback address."""

from contextlib import ExitStack

import redis

from bidcredit.demo import programs
from bidcredit.demo.servers import RedisServer
from bidcredit.demo.services import LOOPBACK, free_port, sleep_through
from tests.support.commands import eventually

SLOTS = 16384
_QUICK_REPLICAS = "--repl-diskless-sync-delay", "0"


class _Group(ExitStack):
    def __init__(self, folder, *options, **login):
        """`options` are every server's, and `login` is how a client gets in."""
        super().__init__()
        self._folder, self._options, self._login = folder, options, login

    def _start(self, name, *options, kind=RedisServer):
        """The server has a plain `client`."""
        (folder := self._folder / name).mkdir()
        server = kind(folder, *options)
        server._options = [each.format(port=server.port) for each in (*self._options, *options)]
        sleep_through(server.starting(self))
        server.client = self.enter_context(
            redis.Redis(LOOPBACK, server.port, decode_responses=True, protocol=2, **self._login)
        )
        return server


def addresses(servers):
    return ",".join(f"{LOOPBACK}:{each.port}" for each in servers)


def ask(server, *command):
    """The reply as the server gave it."""
    return server.client.execute_command(*command)


class RedisCluster(_Group):
    """Three primaries, with a third of the slots each, as `redis-cli --cluster create` leaves them."""

    def start(self, spares=0):
        """A spare has no slots."""
        buses = [free_port() for _ in range(3 + spares)]
        options = "--cluster-enabled", "yes", "--cluster-node-timeout", "3000", *_QUICK_REPLICAS
        self.nodes = [self._start(f"node-{bus}", *options, "--cluster-port", str(bus)) for bus in buses]
        for number, node in enumerate(self.nodes):
            node.id = ask(node, "CLUSTER", "MYID")
            ask(node, "CLUSTER", "SET-CONFIG-EPOCH", number + 1)
            if number < 3:
                ask(node, "CLUSTER", "ADDSLOTSRANGE", number * SLOTS // 3, (number + 1) * SLOTS // 3 - 1)
        for number, node in enumerate(self.nodes):
            for other, bus in zip(self.nodes[:number], buses, strict=False):
                ask(node, "CLUSTER", "MEET", LOOPBACK, other.port, bus)
        eventually(lambda: all("cluster_state:ok" in ask(each, "CLUSTER", "INFO") for each in self.nodes))
        self.url = f"redis+cluster://{addresses(self.nodes[:3])}"
        return self

    def slot_of(self, key):
        return ask(self.nodes[-1], "CLUSTER", "KEYSLOT", key)

    def owner_of(self, key):
        slot, ranges = self.slot_of(key), ask(self.nodes[-1], "CLUSTER", "SLOTS")
        [port] = [primary[1] for first, last, primary, *_ in ranges if first <= slot <= last]
        return next(each for each in self.nodes if each.port == port)

    def replicate(self, spare, primary):
        ask(spare, "CLUSTER", "REPLICATE", primary.id)
        eventually(lambda: is_copy(spare, primary))
        for node in self.nodes:
            eventually(lambda node=node: ask(node, "CLUSTER", "REPLICAS", primary.id))

    def moving(self, slot, source, target):
        """Moves a key at each step."""
        ask(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
        ask(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
        while keys := ask(source, "CLUSTER", "GETKEYSINSLOT", slot, 1):
            ask(source, "MIGRATE", LOOPBACK, target.port, keys[0], 0, 5000)
            yield keys[0]
        for node in dict.fromkeys((target, source, *self.nodes)):
            if node.client.info("replication")["role"] == "master":
                ask(node, "CLUSTER", "SETSLOT", slot, "NODE", target.id)


class _Sentinel(RedisServer):
    def starting(self, stack):
        (config := self._folder / "sentinel.conf").write_text(self.config)
        command = [programs.redis_program(), str(config), "--sentinel", "--bind", LOOPBACK]
        yield from self._launching(
            stack, [*command, "--port", str(self.port), *self._options], "sentinel", "+monitor"
        )


class Sentinels(_Group):
    """A primary called `books`, and its replica."""

    def start(self, sentinels=3, config="", sentinel_login=None):
        self.primary = self._start("primary", *_QUICK_REPLICAS)
        self.replica = self._start("replica", "--replicaof", LOOPBACK, str(self.primary.port))
        eventually(lambda: is_copy(self.replica, self.primary))
        lines = [
            f"sentinel monitor books {LOOPBACK} {self.primary.port} {sentinels // 2 + 1}",
            "sentinel down-after-milliseconds books 2000",
            "sentinel failover-timeout books 4000",
            config,
        ]
        kind = type("Sentinel", (_Sentinel,), {"config": "\n".join(lines) + "\n"})
        self._login |= sentinel_login or {}
        self.sentinels = [self._start(f"sentinel-{number}", kind=kind) for number in range(sentinels)]
        self.url = f"redis+sentinel://{addresses(self.sentinels)}/books/0"
        return self

    def wait_until_watched(self):
        for each in self.sentinels:
            eventually(lambda each=each: self._watches_all(each.client))

    def _watches_all(self, sentinel):
        links = [each.get("master-link-status") for each in sentinel.sentinel_slaves("books")]
        return links == ["ok"] and len(sentinel.sentinel_sentinels("books")) == len(self.sentinels) - 1


def is_copy(replica, primary):
    written, state = primary.client.info("replication"), replica.client.info("replication")
    return state.get("master_link_status") == "up" and (
        state["slave_repl_offset"] >= written["master_repl_offset"]
    )
