"""A cluster's store under the names that a single Redis gives its keys, so that one test serves both."""

import re
from fnmatch import fnmatchcase

import redis

from bidcredit.store.placement import hash_tag, partition_of


class ReleasedKeys:
    """Takes the calls of a plain client that tests make."""

    def __init__(self, url, root, partitions, **options):
        host, port = re.search(r"//([^:]+):(\d+)", url).groups()
        self.cluster = redis.RedisCluster(host, int(port), **options)
        self._root, self._partitions = root, partitions

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cluster.close()

    def __getattr__(self, name):
        call = getattr(self.cluster, name)
        return lambda key, *rest, **options: call(self.stored_as(key), *rest, **options)

    def stored_as(self, key):
        kind, _, rest = (name := key.removeprefix(f"{self._root}:")).partition(":")
        if kind == "meta":
            return key
        if kind == "shard":
            partition = int(rest.partition(":")[0])
        else:
            partitions = int(self.cluster.hget(f"{self._root}:meta", "partitions") or self._partitions)
            partition = partition_of(rest.partition(":")[2] if kind == "closed" else rest, partitions)
        return f"{self._root}:{{{hash_tag(partition)}}}:{name}"

    def keys(self, pattern):
        names = {re.sub(r":\{[\d.]+\}", "", each, count=1) for each in self._stored("*")}
        return [each for each in names if fnmatchcase(each, pattern)]

    def smembers(self, key):
        return set().union(*map(self.cluster.smembers, self._all_of(key)))

    def type(self, key):
        return self.cluster.type(self._all_of(key)[0])

    def delete(self, *keys):
        return sum(self.cluster.delete(each) for each in [each for key in keys for each in self._all_of(key)])

    def config_set(self, name, value):
        self.cluster.config_set(name, value, target_nodes="primaries")

    def _all_of(self, key):
        """Each shard has a set of customers."""
        if key != f"{self._root}:customers":
            return [self.stored_as(key)]
        return [each for each in self._stored("{*}:customers") if each.count(":") == 2]

    def _stored(self, pattern):
        return self.cluster.keys(f"{self._root}:{pattern}", target_nodes="primaries")
