"""Facts, totals, input offsets and unsent messages, in Redis."""
