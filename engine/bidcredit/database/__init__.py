"""One SQLite file in place of Kafka and Redis: the events, and the same facts, totals and messages."""
