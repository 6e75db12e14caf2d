import json
from urllib.parse import urlsplit

import pytest

from tests.support import commands
from tests.support.apache_kafka import PASSWORD, USER
from tests.support.events import as_lines, bid
from tests.support.tls import tls_in_front_of


def sasl(apache, certificates, mechanism, password=PASSWORD):
    return {
        "kafka": apache.sasl_address,
        "kafka_protocol": "SASL_SSL",
        "kafka_mechanism": mechanism,
        "kafka_username": USER,
        "kafka_password": password,
        "kafka_ca_file": certificates.authority,
    }


def test_the_engine_runs_over_sasl_tls_and_rediss(apache, certificates, live):
    port = live.enter_context(tls_in_front_of(urlsplit(live.settings.redis).port, certificates))
    rediss = f"rediss://127.0.0.1:{port}/0"
    settings = sasl(apache, certificates, "SCRAM-SHA-512") | {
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


def test_sasl_plain_takes_the_right_password_only(apache, certificates, bare):
    def env(password):
        return commands.environment(
            prefix=bare.settings.prefix, **sasl(apache, certificates, "PLAIN", password)
        )

    line = commands.refusal("topics", "create", env=env("wrong-password"))
    assert "credentials" in line
    assert "wrong-password" not in line
    assert "Created" in commands.run("topics", "create", env=env(PASSWORD)).stdout


def test_mutual_tls_needs_both_certificates(apache, certificates, bare):
    command = ["topics", "create", "--kafka", apache.mutual_address, "--kafka-protocol", "ssl"]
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
