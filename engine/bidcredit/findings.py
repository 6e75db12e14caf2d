"""What a check of Kafka, Redis or a database has to say."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"
    UNSAFE = "unsafe"
    """A total may be too low, now or after the next restart or rebuild."""
    UNCHECKED = "unchecked"


class Finding(NamedTuple):
    level: Level
    check: str
    """The setting's own name, or a word for what was looked at."""
    message: str
    """What was found and, unless it is fine, what to do."""


def at_level(level: Level, findings: Iterable[Finding]) -> list[Finding]:
    return [each for each in findings if each.level is level]
