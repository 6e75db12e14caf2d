import json

import pytest

from bidcredit.demo.servers import RedisServer
from bidcredit.demo.services import free_port
from tests.support import commands
from tests.support.events import as_lines, bid
from tests.support.secured_kafka import PASSWORD, USER


def sasl(kafka, certificates, mechanism, password=PASSWORD):
    return {
        "kafka": kafka.addresses["SASL_SSL"],
        "kafka_protocol": "SASL_SSL",
        "kafka_mechanism": mechanism,
        "kafka_username": USER,
        "kafka_password": password,
        "kafka_ca_file": certificates.authority,
    }


def test_the_engine_runs_over_sasl_tls_and_rediss(kafka, certificates, live):
    port, pem = free_port(), str(certificates.server)
    only_tls = ["--port", "0", "--tls-port", str(port), "--tls-auth-clients", "no"]
    store = RedisServer(live.folder, *only_tls, "--tls-cert-file", pem, "--tls-key-file", pem)
    live.enter_context(store.running())
    rediss = f"rediss://127.0.0.1:{port}/0"
    settings = sasl(kafka, certificates, "SCRAM-SHA-512") | {
        "redis": f"{rediss}?ssl_ca_certs={certificates.authority}"
    }
    worker = live.start_worker(
        *(f"--{name.replace('_', '-')}={value}" for name, value in settings.items()), "--verbose"
    )
    env = commands.environment(prefix=live.settings.prefix, **settings)

    commands.run("feed", "-", "--wait", stdin=as_lines([bid("wheel", (10, 7))]), env=env)
    totals = json.loads(commands.run("totals", "--format", "json", env=env).stdout)
    assert totals["customers"]["ACME"]["wheel"] == "70.00"
    assert PASSWORD not in worker.log.read_text()
    assert "certificate verify failed" in commands.refusal("totals", "--redis", rediss, env=env)


def test_sasl_plain_takes_the_right_password_only(kafka, certificates, bare):
    def env(password):
        return commands.environment(
            prefix=bare.settings.prefix, **sasl(kafka, certificates, "PLAIN", password)
        )

    line = commands.refusal("topics", "create", env=env("wrong-password"))
    assert "credentials" in line
    assert "wrong-password" not in line
    assert "Created" in commands.run("topics", "create", env=env(PASSWORD)).stdout


def test_mutual_tls_needs_both_certificates(kafka, certificates, bare):
    command = ["topics", "create", "--kafka", kafka.addresses["SSL"], "--kafka-protocol", "ssl"]
    trust, identity = ["--kafka-ca-file", certificates.authority], ["--kafka-cert-file", certificates.client]
    assert "Cannot connect" in bare.refusal(*command, *trust)
    assert "Cannot connect" in bare.refusal(*command, *identity)
    assert "Created" in bare.run(*command, *trust, *identity).stdout


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["watch", "--kafka-username", "desk", "--kafka-password", "x"], "go together"),
        (["watch", "--kafka-protocol", "SASL_SSL"], "go together"),
        (["watch", "--kafka-ca-file", "ca.pem"], "TLS is off"),
        (
            ["watch", "--kafka-protocol", "SSL", "--kafka-ca-file", "absent.pem"],
            "Cannot load Kafka's TLS files",
        ),
        (["watch", "--kafka", "kafka://127.0.0.1:1"], "HOST:PORT"),
        (["watch", "--prefix", "a b"], "cannot begin a topic"),
        (["totals", "--redis", "127.0.0.1:1"], "redis://HOST"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_connecting(flags, advice):
    assert advice in commands.refusal(*flags)
