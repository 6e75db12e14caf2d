"""Whether the topics are set up to keep what they are given, whoever made them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import IncompatibleBrokerVersion, for_code

from bidcredit.events.topics import INPUTS, SAFE_REPLICAS, Topic
from bidcredit.findings import Finding, Level
from bidcredit.settings import Settings
from bidcredit.stream.kafka import open_admin

RECORD = (*INPUTS, Topic.VERDICTS)
"""The topics from which totals are counted again."""
COMPACTION = "cleanup.policy"

_RETENTION = "retention.ms", "retention.bytes"
_NAMES = (
    COMPACTION,
    *_RETENTION,
    "min.insync.replicas",
    "unclean.leader.election.enable",
    "max.message.bytes",
    "message.timestamp.type",
)
_CENTURY_MS = 100 * 365 * 24 * 3600 * 1000
_ENOUGH_BYTES = 1_000_000
_BROKER_SOURCES = 2, 3, 4, 5
"""Kafka's numbers for where a value comes from, if not from the topic."""


class TopicSetup(NamedTuple):
    values: Mapping[str, str]
    inherited: frozenset[str] = frozenset()
    replicas: int = SAFE_REPLICAS
    """Of the partition that has fewest."""
    in_sync: int = SAFE_REPLICAS
    refusal: str | None = None
    """Why the broker gave no values."""


class _Fault(NamedTuple):
    level: Level
    check: str
    what: str
    advice: str


async def topic_findings(settings: Settings) -> list[Finding]:
    """For those of the topics that exist."""
    async with open_admin(settings) as admin:
        return findings_in(settings, await _read(admin, settings))


def findings_in(settings: Settings, setups: Mapping[Topic, TopicSetup]) -> list[Finding]:
    """The topics that have the same fault share a finding."""
    names: dict[_Fault, list[str]] = defaultdict(list)
    for topic, setup in setups.items():
        for fault in (*_keeping(topic, setup), *_copying(setup), *_accepting(topic, setup)):
            names[fault].append(settings.topic(topic))
    findings = []
    for fault, topics in names.items():
        who = f"{', '.join(topics)} {'has' if len(topics) == 1 else 'have'}"
        if len(topics) == len(setups) > 1:
            who = "Every topic has"
        findings.append(Finding(fault.level, fault.check, f"{who} {fault.what}. {fault.advice}"))
    return findings


async def _read(admin: Any, settings: Settings) -> dict[Topic, TopicSetup]:
    described = {each["topic"]: each["partitions"] for each in await admin.describe_topics()}
    ours = {settings.topic(topic): topic for topic in Topic if described.get(settings.topic(topic))}
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, dict.fromkeys(_NAMES)) for name in ours]
    setups = dict.fromkeys(ours, TopicSetup({}, refusal="the broker has no DescribeConfigs"))
    try:
        answers = await admin.describe_configs(resources) if resources else []
    except IncompatibleBrokerVersion:
        answers = []
    for code, _, _, name, entries in (each for answer in answers for each in answer.resources):
        setups[name] = TopicSetup(
            {entry[0]: entry[1] for entry in entries if entry[1] is not None},
            frozenset(entry[0] for entry in entries if entry[3] in _BROKER_SOURCES),
            refusal=for_code(code).__name__ if code else None,
        )
    return {
        topic: setups[name]._replace(
            replicas=min(len(each["replicas"]) for each in described[name]),
            in_sync=min(len(each["isr"]) for each in described[name]),
        )
        for name, topic in ours.items()
    }


def _shown(setup: TopicSetup, name: str) -> str:
    return f"{name}={setup.values[name]}{' (from the broker)' if name in setup.inherited else ''}"


def _keeping(topic: Topic, setup: TopicSetup) -> Iterator[_Fault]:
    values = setup.values
    if hidden := [name for name in (COMPACTION, *_RETENTION) if name not in values]:
        why = f" ({setup.refusal})" if setup.refusal else ""
        yield _Fault(
            Level.WARNING,
            hidden[0],
            f"settings that Kafka does not show{why}: {', '.join(hidden)}",
            "Allow DescribeConfigs on each, or have its owner confirm that it keeps every record for good.",
        )
    policy = values.get(COMPACTION, "delete")
    if "compact" in policy:
        # A compacted topic also refuses a record with no key, as every rejection is.
        is_unsafe = topic in (*RECORD, Topic.FORWARDED, Topic.REJECTED)
        yield _Fault(
            Level.UNSAFE if is_unsafe else Level.WARNING,
            COMPACTION,
            f"{_shown(setup, COMPACTION)}, so Kafka keeps only each customer's last record",
            "Set cleanup.policy=delete,retention.ms=-1,retention.bytes=-1 on each, in one step.",
        )
    # Under `compact` alone they do nothing yet, and would begin to delete once that was put right.
    for name in _RETENTION if policy.strip() else ():
        limit = int(values.get(name, -1))
        if limit >= 0 and (name == "retention.bytes" or limit < _CENTURY_MS):
            yield _Fault(
                Level.UNSAFE if topic in RECORD else Level.WARNING,
                name,
                f"{_shown(setup, name)}, so Kafka deletes {_what_is_lost(topic)}",
                f"Set {name}=-1 on each.",
            )


def _what_is_lost(topic: Topic) -> str:
    if topic in RECORD:
        return "records that a rebuild, an undo or a late worker needs"
    if topic is Topic.FORWARDED:
        return "events that a late worker needs, and it then stops until a rebuild"
    return "messages that a late subscriber or a rebuild may need"


def _copying(setup: TopicSetup) -> Iterator[_Fault]:
    def warning(check: str, what: str, advice: str) -> _Fault:
        return _Fault(Level.WARNING, check, what, advice)

    if setup.replicas < SAFE_REPLICAS:
        yield warning(
            "replicas",
            f"a replication factor of {setup.replicas}, so losing one broker can lose or stop events",
            f"Use {SAFE_REPLICAS} brokers, with a replica on each.",
        )
    elif (name := "min.insync.replicas") in setup.values:
        least = int(setup.values[name])
        if least == 1:
            what = f"{_shown(setup, name)}, so a record may be acknowledged with one copy"
            yield warning(name, what, f"Set {name}=2 on each.")
        elif least >= setup.replicas:
            what = f"{_shown(setup, name)} of {setup.replicas}, so losing one broker stops all writing"
            yield warning(name, what, f"Set {name}={setup.replicas - 1} on each.")
    if setup.in_sync < setup.replicas:
        yield warning("replicas", "a replica that is not in sync", "Check the brokers.")
    if setup.values.get(name := "unclean.leader.election.enable") == "true":
        what = f"{_shown(setup, name)}, so a replica that lacks records may take over"
        yield warning(name, what, f"Set {name}=false on each.")


def _accepting(topic: Topic, setup: TopicSetup) -> Iterator[_Fault]:
    if int(setup.values.get(name := "max.message.bytes", _ENOUGH_BYTES)) < _ENOUGH_BYTES:
        what = f"{_shown(setup, name)}, which is too little for the largest events and batches"
        yield _Fault(Level.WARNING, name, what, f"Set {name}=1048588 on each.")
    if topic in INPUTS and setup.values.get(name := "message.timestamp.type") == "CreateTime":
        what = f"{_shown(setup, name)}, so a sender with a wrong clock can get a future date accepted"
        yield _Fault(Level.WARNING, name, what, f"Set {name}=LogAppendTime on each.")
