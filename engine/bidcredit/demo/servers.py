"""Throwaway Apache Kafka and Redis on the loopback address, for the demo, the tests and the benchmarks."""

import subprocess
from abc import ABC, abstractmethod
from base64 import urlsafe_b64encode
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self
from uuid import uuid4

from bidcredit.demo import programs
from bidcredit.demo.services import (
    LOOPBACK,
    Pauses,
    child,
    free_port,
    last_words,
    pauses_until,
    pauses_while_running,
    sleep_through,
)
from bidcredit.errors import BidcreditError


class Server(ABC):
    """Its files are in `folder`, so after it has stopped it can start again with what it had."""

    process: subprocess.Popen[bytes]

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()

    @abstractmethod
    def starting(self, stack: ExitStack) -> Pauses:
        """It answers once the pauses are over. `stack` stops it, whether they are or not."""

    @contextmanager
    def running(self) -> Iterator[Self]:
        with ExitStack() as stack:
            sleep_through(self.starting(stack))
            yield self

    def _launching(self, stack: ExitStack, command: Sequence[str], name: str, when_ready: str) -> Pauses:
        """Its own word is waited for, since a port that answers may be another program's."""
        log = self._folder / f"{name}.log"
        log.touch()
        earlier = log.stat().st_size
        self.process = stack.enter_context(child(command, log))
        # It has nothing to save, and Kafka takes seconds over a SIGTERM.
        stack.callback(self.process.kill)
        yield from pauses_until(lambda: when_ready.encode() in log.read_bytes()[earlier:], self.process, log)


class RedisServer(Server):
    """Valkey or Redis, with an append-only file. `options` are its own, and win over ours."""

    def __init__(self, folder: Path, *options: str) -> None:
        super().__init__(folder)
        self.port, self._options = free_port(), options
        self.url = f"redis://{LOOPBACK}:{self.port}/0"

    def starting(self, stack: ExitStack) -> Pauses:
        command = [_required(programs.redis_program()), "--bind", LOOPBACK, "--port", str(self.port)]
        command += ["--save", "", "--appendonly", "yes", *self._options]
        yield from self._launching(stack, command, "store", "Ready to accept connections")


class KafkaServer(Server):
    """One node in KRaft mode. It listens in plain text at `address`, and over any other `protocols`."""

    def __init__(
        self,
        folder: Path,
        protocols: Sequence[str] = (),
        properties: Mapping[str, object] | None = None,
        format_options: Sequence[str] = (),
    ) -> None:
        super().__init__(folder)
        self.addresses = {name: f"{LOOPBACK}:{free_port()}" for name in ("PLAINTEXT", *protocols)}
        self.address = self.addresses["PLAINTEXT"]
        self._properties, self._format_options = self._one_node() | dict(properties or {}), format_options

    def starting(self, stack: ExitStack) -> Pauses:
        java = [_required(programs.java_program()), "-Xmx768m", "-XX:TieredStopAtLevel=1"]
        # Or a killed broker would leave files outside its folder.
        java += ["-XX:-UsePerfData", f"-Djava.io.tmpdir={self._folder}"]
        java += ["-Djava.net.preferIPv4Stack=true", "-cp", f"{programs.kafka_jars()}/*"]
        yield from programs.fetching_kafka(stack)
        config = self._folder / "server.properties"
        if not config.exists():
            config.write_text("".join(f"{name}={value}\n" for name, value in self._properties.items()))
            yield from self._formatting(stack, java, config)
        yield from self._launching(
            stack, [*java, "kafka.Kafka", str(config)], "broker", "Kafka Server started"
        )

    def _formatting(self, stack: ExitStack, java: Sequence[str], config: Path) -> Pauses:
        # The zero keeps it from beginning with a dash, like an option.
        cluster = urlsafe_b64encode(b"\0" + uuid4().bytes[1:]).decode().rstrip("=")
        command = [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", str(config)]
        log = self._folder / "format.log"
        tool = stack.enter_context(child([*command, *self._format_options], log))
        yield from pauses_while_running(tool)
        if tool.returncode != 0:
            raise BidcreditError(f"The broker did not start: {last_words(log)}")

    def _one_node(self) -> dict[str, object]:
        controller = f"{LOOPBACK}:{free_port()}"
        listeners = ",".join(f"{name}://{address}" for name, address in self.addresses.items())
        protocols = ",".join(f"{name}:{name}" for name in self.addresses)
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            # Relative, since this file's syntax cannot hold every folder's name.
            "log.dirs": "data",
            "log.index.size.max.bytes": 65536,
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
        }


def _required(program: str | None) -> str:
    if program is None:
        raise BidcreditError(programs.why_no_servers())
    return program
