"""A notice: plain text, with an ID by which a repeat is known."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256
from typing import Literal, TypeAlias

from msgspec import Struct

from bidcredit.tariff.calendar import in_new_york, instant

Kind: TypeAlias = Literal["alert", "call", "credit", "refusal", "stale"]
Severity: TypeAlias = Literal["info", "warning", "critical"]

SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
TITLE_BYTES = 400
LINE_BYTES = 600


class Notice(Struct, frozen=True, omit_defaults=True):
    """With no `customer` it is about the whole book. `is_confidential` if it then tells of customers."""

    id: str
    kind: Kind | Literal["summary", "test"]
    severity: Severity
    at: datetime
    title: str
    lines: tuple[str, ...] = ()
    customer: str | None = None
    is_confidential: bool = False

    @property
    def heading(self) -> str:
        return one_line(self.title, TITLE_BYTES)

    @property
    def paragraphs(self) -> list[str]:
        return [*(one_line(line, LINE_BYTES) for line in self.lines), f"{when(self.at)}. Notice {self.id}."]


def notice_id(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:20]


def when(at: datetime) -> str:
    return f"{in_new_york(instant(at)):%Y-%m-%d %H:%M %Z}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def one_line(text: str, most_bytes: int) -> str:
    """Control characters are spelt out, so that a name cannot forge a line or a header."""
    spelt = "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode()
        for char in text[: most_bytes + 1]
    ).encode()
    return (
        spelt.decode() if len(spelt) <= most_bytes else spelt[: most_bytes - 3].decode(errors="ignore") + "…"
    )


def name(text: str) -> str:
    """Short enough that it cannot push a title's figures out of sight."""
    return one_line(text, 100)


def digest_of(notices: Sequence[Notice]) -> Notice:
    """Each one's title, in order, so that a customer's last line is its last state."""
    worst = max(reversed(notices), key=lambda each: SEVERITIES.index(each.severity))
    return Notice(
        notice_id(*(each.id for each in notices)),
        "summary",
        worst.severity,
        notices[-1].at,
        f"{len(notices)} notices, among them: {worst.title}",
        tuple(f"{when(each.at)}: {each.heading} (notice {each.id})" for each in notices),
    )
