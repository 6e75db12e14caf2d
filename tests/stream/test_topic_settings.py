"""How each setting is judged. tests/worker/test_unsafe_settings.py reads them from a broker."""

import pytest

from bidcredit.events.topics import TOPIC_CONFIGS, Topic, replication_config
from bidcredit.settings import Settings
from bidcredit.stream.topic_settings import TopicSetup, findings_in


def judged(topic, changed, **setup):
    values = TOPIC_CONFIGS[topic] | replication_config(3) | changed
    return [each[:2] for each in findings_in(Settings(), {topic: TopicSetup(values, **setup)})]


@pytest.mark.parametrize("topic", Topic)
def test_our_own_settings_on_three_brokers_have_no_fault(topic):
    assert judged(topic, {}) == []


@pytest.mark.parametrize(
    ("topic", "name", "value", "level"),
    [
        (Topic.MARKET, "cleanup.policy", "compact,delete", "unsafe"),
        (Topic.VERDICTS, "cleanup.policy", "compact", "unsafe"),
        (Topic.FORWARDED, "cleanup.policy", "compact", "unsafe"),
        (Topic.REJECTED, "cleanup.policy", "compact", "unsafe"),
        (Topic.CHANGES, "cleanup.policy", "compact", "warning"),
        (Topic.VERDICTS, "retention.ms", "0", "unsafe"),
        (Topic.BIDS, "retention.ms", str(2**63 - 1), None),
        (Topic.FORWARDED, "retention.ms", "604800000", "warning"),
        (Topic.BIDS, "min.insync.replicas", "1", "warning"),
        (Topic.BIDS, "min.insync.replicas", "3", "warning"),
        (Topic.BIDS, "unclean.leader.election.enable", "true", "warning"),
        (Topic.BIDS, "max.message.bytes", "100000", "warning"),
        (Topic.BIDS, "message.timestamp.type", "CreateTime", "warning"),
        (Topic.CHANGES, "message.timestamp.type", "CreateTime", None),
    ],
)
def test_one_setting(topic, name, value, level):
    assert judged(topic, {name: value}) == ([(level, name)] if level else [])


def test_too_few_replicas_or_one_behind():
    assert judged(Topic.BIDS, {}, replicas=2, in_sync=2) == [("warning", "replicas")]
    assert judged(Topic.BIDS, {}, in_sync=2) == [("warning", "replicas")]


def test_hidden_settings_are_one_warning():
    hidden = dict.fromkeys(Topic, TopicSetup({}, refusal="TopicAuthorizationFailedError"))
    [finding] = findings_in(Settings(), hidden)
    assert finding.level == "warning"
    assert "cleanup.policy, retention.ms, retention.bytes. Allow DescribeConfigs" in finding.message
