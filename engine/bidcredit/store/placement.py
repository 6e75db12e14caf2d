"""Which shard has a customer, and which of a Redis Cluster's hash slots has a shard."""

from binascii import crc_hqx
from functools import cache, lru_cache
from itertools import count

from aiokafka.partitioner import murmur2

from bidcredit.errors import BidcreditError

_SLOTS = 16384
_GOLDEN_STEP = 10126
"""The slots, divided by the golden ratio. However many such steps are taken, they are spread evenly."""
_NEAR = 64


@lru_cache(maxsize=1 << 14)
def partition_of(customer: str, partitions: int) -> int:
    """As Java's and aiokafka's producers choose it from the key."""
    return int(murmur2(customer.encode()) & 0x7FFFFFFF) % partitions


@cache
def hash_tag(partition: int) -> str:
    """Part of the stored format. The plain numbers 0 to 9 would fall in four clumps, and so on four nodes."""
    wanted = _GOLDEN_STEP // 2 + partition * _GOLDEN_STEP
    tags = (f"{partition}.{number}" for number in count())
    return next(tag for tag in tags if (crc_hqx(tag.encode(), 0) - wanted) % _SLOTS < _NEAR)


class Placement:
    def __init__(self) -> None:
        self.partitions: int | None = None
        """As the store last said."""

    def shard_tag(self, partition: int) -> str:
        return hash_tag(partition)

    def customer_tag(self, customer: str) -> str:
        if self.partitions is None:
            raise BidcreditError("Redis has no store. Start a worker, or check --redis and --prefix.")
        return hash_tag(partition_of(customer, self.partitions))
