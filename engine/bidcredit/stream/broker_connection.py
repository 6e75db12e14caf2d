"""One connection to one broker, which can tell when it has gone silent."""

from aiokafka.conn import AIOKafkaConnection, CloseReason

# CreateTopics, DeleteTopics and CreatePartitions wait for the cluster; JoinGroup and SyncGroup for the group.
_SLOW_REQUESTS = frozenset({19, 20, 37, 11, 14})


class BrokerConnection(AIOKafkaConnection):  # type: ignore[misc]
    quiet_looks = 0
    """How many times in a row `look` has found a request waiting, and no byte moved."""
    _seen: tuple[float, int, int] | None = None

    def look(self) -> None:
        """Looks are counted, and not seconds, so that a pause of this process is not blamed on the broker."""
        seen = None
        if self._requests:
            unsent = self._writer.transport.get_write_buffer_size()
            seen = self._last_action, len(self._reader._buffer), unsent
        self.quiet_looks = self.quiet_looks + 1 if seen and seen == self._seen else 0
        self._seen = seen

    def may_be_slow(self) -> bool:
        """A broker answers in order, so only the oldest request can excuse its silence."""
        return bool(self._requests) and getattr(self._requests[0][1], "API_KEY", None) in _SLOW_REQUESTS

    def abort(self, reason: CloseReason | None = None) -> None:
        """`close` alone would wait to flush, and for TLS's farewell, which a cut link never allows."""
        writer = self._writer
        self.close(reason)
        if writer:
            writer.transport.abort()
