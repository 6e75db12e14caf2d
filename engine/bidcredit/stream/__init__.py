"""Kafka: the worker, and feeding, following and re-reading its topics."""
