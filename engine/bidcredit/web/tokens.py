"""Who may see and send what."""

import hashlib
import secrets
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from bidcredit.errors import BidcreditError
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.files.text import decode, read_bytes, read_toml, unreadable, wide_encoding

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
    return _grants_in(read_toml(path), path)


def _grants_in(document: dict[str, Any], path: Path) -> dict[str, Grant]:
    try:
        grants = msgspec.convert(document, _File).tokens
    except msgspec.ValidationError as error:
        raise BidcreditError(f"{path}: {error}. Make its entries with `bidcredit token`.") from None
    by_hash = {grant.sha256: grant for grant in grants}
    if len(by_hash) < len(grants) or any(grant.all_customers == bool(grant.customers) for grant in grants):
        raise BidcreditError(
            f"{path}: each token must be there once, with either customers or all_customers."
        )
    for customer in (customer for grant in grants for customer in sorted(grant.customers)):
        if not 0 < len(customer) <= MAX_ID_LENGTH:
            raise BidcreditError(
                f"{path}: {customer!r} cannot be a customer. Give 1 to {MAX_ID_LENGTH} characters."
            )
    return by_hash


def add_token(path: Path, name: str, access: list[Access], customers: list[str]) -> str:
    """The file is left as it was unless `serve` could read it afterwards."""
    before = b""
    try:
        token, entry = new_token(name, access, customers)
        if path.exists():
            read_toml(path)
            before = read_bytes(path)
        if wide_encoding(before[:4]):
            raise BidcreditError(f"{path}: it is not UTF-8, so it cannot be added to. Save it as UTF-8.")
        _grants_in(tomllib.loads(decode(before, str(path)).replace("\r", "\n") + entry), path)
        with path.open("ab") as output:
            output.write(entry.encode())
    except UnicodeError:
        raise BidcreditError("--customer or --name is not UTF-8 text. Check the terminal's locale.") from None
    except tomllib.TOMLDecodeError:
        raise BidcreditError(f"{path}: it cannot be added to. Write each entry under [[tokens]].") from None
    except OSError as error:
        raise unreadable(str(path), error) from None
    return token


def new_token(name: str, access: list[Access], customers: list[str]) -> tuple[str, str]:
    """A token, and its entry for the file. With no `customers`, it is for all."""
    token = secrets.token_urlsafe(32)
    scope = {"customers": customers} if customers else {"all_customers": True}
    entry = {"name": name, "sha256": digest(token), "access": access, **scope}
    # These JSON values are TOML values too, but for the one character that JSON does not escape.
    lines = (f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in entry.items())
    return token, "\n[[tokens]]\n" + "".join(lines).replace("\x7f", "\\u007f")
