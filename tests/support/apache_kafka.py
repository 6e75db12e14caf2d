"""One Apache Kafka node in KRaft mode, from the jars that Maven fetches."""

import fcntl
import hashlib
import re
import shutil
import subprocess
from base64 import urlsafe_b64encode
from contextlib import contextmanager
from uuid import uuid4

from bidcredit.demo.services import LOOPBACK, free_port, running
from tests.support.shared import ROOT

USER, PASSWORD = "desk", "made-up-secret"

_POM = ROOT / "scripts/kafka/pom.xml"


def is_available():
    if not (shutil.which("java") and shutil.which("mvn")):
        return False
    banner = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    return bool(version) and int(version[1]) >= 17


def _jars():
    folder = ROOT / ".cache" / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"
    folder.parent.mkdir(exist_ok=True)
    with (folder.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Two test processes may both need the jars first.
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
            subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", _POM, *goal], check=True)
            partial.rename(folder)
    return folder


class ApacheKafka:
    """It listens in plain text, over SASL_SSL, and over SSL with client certificates."""

    def __init__(self, folder, certificates):
        self._folder = folder
        self._java = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", f"{_jars()}/*"]
        self.address, self.sasl_address, self.mutual_address, controller = (
            f"{LOOPBACK}:{free_port()}" for _ in range(4)
        )
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.sasl_address},SSL://{self.mutual_address}"
        login = "org.apache.kafka.common.security.{}LoginModule required"
        properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL,CONTROLLER:PLAINTEXT"
            ),
            "log.dirs": folder / "data",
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
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": certificates.server,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": certificates.authority,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{login.format("plain.Plain")} user_{USER}="{PASSWORD}";'
            ),
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{login.format('scram.Scram')};",
        }
        self._config = folder / "server.properties"
        self._config.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        cluster_id = urlsafe_b64encode(b"\0" + uuid4().bytes[1:]).decode().rstrip("=")
        options = [
            "-t",
            cluster_id,
            "-c",
            self._config,
            "-S",
            f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]",
        ]
        subprocess.run(
            [*self._java, "kafka.tools.StorageTool", "format", *options], check=True, capture_output=True
        )

    @contextmanager
    def running(self):
        log = self._folder / "broker.log"
        log.write_text("")
        command = [*self._java, "kafka.Kafka", str(self._config)]
        with running(command, log, lambda: "Kafka Server started" in log.read_text()) as process:
            try:
                yield process
            finally:
                process.kill()
