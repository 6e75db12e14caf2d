"""What someone else may do to the topics."""

import asyncio

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from bidcredit.stream.kafka import open_admin
from tests.support.commands import eventually
from tests.support.live import PARTITIONS

FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1"}
"""All that release 0.1.0 set, but for the inputs' time stamps."""


def administer(live, action):
    async def run():
        async with open_admin(live.settings) as admin:
            return await action(admin)

    return asyncio.run(run())


def make_topics(live, configs):
    topics = [
        NewTopic(f"{live.name}.{name}", PARTITIONS, 1, topic_configs=each) for name, each in configs.items()
    ]
    administer(live, lambda admin: admin.create_topics(topics))
    eventually(
        lambda: {each.name for each in topics} <= {*administer(live, lambda admin: admin.list_topics())}
    )


def config_of(live, topic):
    resource = ConfigResource(ConfigResourceType.TOPIC, f"{live.name}.{topic}")
    [answer] = administer(live, lambda admin: admin.describe_configs([resource]))
    return {entry[0]: entry[1] for entry in answer.resources[0][4]}


def configure(live, topic, config):
    """It replaces all that the topic had set."""
    resource = ConfigResource(ConfigResourceType.TOPIC, f"{live.name}.{topic}", config)
    administer(live, lambda admin: admin.alter_configs([resource]))
    eventually(lambda: config.items() <= config_of(live, topic).items())
