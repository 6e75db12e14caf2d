"""Who may see and send what."""

import hashlib
import secrets
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_toml

Access = Literal["read", "write"]


class Grant(Struct, frozen=True, forbid_unknown_fields=True):
    """A token is kept only as its hash, so the file gives no access to someone who reads it."""

    sha256: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]
    access: Annotated[frozenset[Access], Meta(min_length=1)]
    customers: frozenset[str] = frozenset()
    all_customers: bool = False
    name: str = ""

    def covers(self, customer: str | None) -> bool:
        """None is what belongs to no one customer, such as the market's events."""
        return self.all_customers or customer in self.customers


class _File(Struct, forbid_unknown_fields=True):
    tokens: Annotated[list[Grant], Meta(min_length=1)]


EVERYTHING = Grant("", frozenset(("read", "write")), all_customers=True)


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def load_grants(path: Path) -> dict[str, Grant]:
    try:
        grants = msgspec.convert(read_toml(path), _File).tokens
    except msgspec.ValidationError as error:
        raise BidcreditError(f"{path}: {error}. Make its entries with `bidcredit token`.") from None
    by_hash = {grant.sha256: grant for grant in grants}
    if len(by_hash) < len(grants) or any(grant.all_customers == bool(grant.customers) for grant in grants):
        raise BidcreditError(
            f"{path}: each token must be there once, with either customers or all_customers."
        )
    return by_hash


def new_token(name: str, access: list[Access], customers: list[str]) -> tuple[str, str]:
    """A token, and its entry for the file. With no `customers`, it is for all."""
    token = secrets.token_urlsafe(32)
    scope = {"customers": customers} if customers else {"all_customers": True}
    entry = {"name": name, "sha256": digest(token), "access": access, **scope}
    # These JSON values are TOML values too, but for the one character that JSON does not escape.
    lines = (f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in entry.items())
    return token, "\n[[tokens]]\n" + "".join(lines).replace("\x7f", "\\u007f")
