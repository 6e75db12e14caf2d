"""Creating the topics, and checking that they are as a worker needs them."""

import asyncio
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka.admin import NewTopic
from aiokafka.errors import InvalidConfigurationError, PolicyViolationError, TopicAlreadyExistsError, for_code

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import (
    DEFAULT_PARTITIONS,
    OPTIONAL,
    SAFE_REPLICAS,
    TOPIC_CONFIGS,
    Topic,
    replication_config,
)
from bidcredit.settings import Settings
from bidcredit.stream.denials import require_describe
from bidcredit.stream.kafka import open_admin

_APPEAR_SECONDS = 30


class TopicsUnfit(BidcreditError):
    """Kafka answers, but a topic is missing or has the wrong number of partitions."""


class Cluster(NamedTuple):
    id: str
    partitions: int
    """Of every topic."""
    missing: frozenset[Topic] = frozenset()
    """Those of the optional topics that have not been created."""


async def create_topics(settings: Settings, partitions: int | None, replicas: int | None) -> list[str]:
    """Creates those that are missing, and returns their names. It alters none."""
    async with open_admin(settings) as admin:
        existing = await _partition_counts(admin, settings)
        partitions = partitions or next(iter(existing.values()), DEFAULT_PARTITIONS)
        _require_equal(existing, partitions)
        replicas = replicas or min(len((await admin.describe_cluster())["brokers"]), SAFE_REPLICAS)
        missing = [topic for topic in Topic if settings.topic(topic) not in existing]
        refused = dict.fromkeys(missing, "")
        # A managed service may keep the settings of replication to itself.
        for extra in (replication_config(replicas), {}):
            refused = await _create(
                admin, settings, {each: TOPIC_CONFIGS[each] | extra for each in refused}, partitions, replicas
            )
        if refused:
            raise BidcreditError(next(iter(refused.values())))
        for _ in range(_APPEAR_SECONDS * 10):
            if len(await _partition_counts(admin, settings)) == len(Topic):
                return list(map(settings.topic, missing))
            await asyncio.sleep(0.1)
    raise BidcreditError("Kafka accepted the topics but does not list them yet. Run the command again.")


async def _create(
    admin: Any, settings: Settings, configs: dict[Topic, dict[str, str]], partitions: int, replicas: int
) -> dict[Topic, str]:
    """Returns those whose settings were refused, and why."""
    topics, refused = {settings.topic(topic): topic for topic in configs}, {}
    new = [NewTopic(name, partitions, replicas, topic_configs=configs[each]) for name, each in topics.items()]
    for name, code, *reason in (await admin.create_topics(new)).topic_errors if new else ():
        message = f"Kafka would not create {name}: {for_code(code).__name__} {reason}."
        if for_code(code) in (PolicyViolationError, InvalidConfigurationError):
            refused[topics[name]] = message
        elif code and for_code(code) is not TopicAlreadyExistsError:
            raise BidcreditError(message)
    return refused


async def check_topics(settings: Settings, needing: Iterable[Topic] = ()) -> Cluster:
    """The optional topics may be missing, except for those that it is `needing`."""
    async with open_admin(settings) as admin:
        counts = await _partition_counts(admin, settings)
        cluster_id = (await admin.describe_cluster())["cluster_id"]
    missing, optional = (
        [each for each in Topic if settings.topic(each) not in counts],
        {*OPTIONAL} - {*needing},
    )
    if needed := [settings.topic(each) for each in missing if each not in optional]:
        async with open_admin(settings) as admin:
            await require_describe(admin._client, needed)
        raise TopicsUnfit(
            f"Kafka has no topic {needed[0]}. Run `bidcredit topics create`, or check --prefix."
        )
    partitions = counts[settings.topic(Topic.BIDS)]
    _require_equal(counts, partitions)
    return Cluster(str(cluster_id), partitions, frozenset(missing))


async def _partition_counts(admin: Any, settings: Settings) -> dict[str, int]:
    # Asking for topics by name would create them, on a broker with auto.create.topics.enable.
    ours = {settings.topic(topic) for topic in Topic}
    described = await admin.describe_topics()
    return {each["topic"]: len(each["partitions"]) for each in described if each["topic"] in ours}


def _require_equal(counts: dict[str, int], partitions: int) -> None:
    for name, count in sorted(counts.items()):
        if count != partitions:
            raise TopicsUnfit(
                f"The topic {name} has {count} partitions, not {partitions}. A customer's partition is the "
                "same in every topic, so all need the same count. "
                "Add partitions to the smaller ones, and rebuild any store."
            )
