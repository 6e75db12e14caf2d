"""The tokens file: whose each token is, what it is for, and when it ends.

Commands only add to the file, so that two at once lose nothing and the operator's comments stay.
"""

import hashlib
import secrets
import tomllib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from bidcredit.errors import BidcreditError
from bidcredit.events.values import MAX_ID_LENGTH
from bidcredit.files.authors import MAX_AUTHOR_LENGTH, local_user
from bidcredit.files.text import decode, read_bytes, toml_in, unreadable, wide_encoding
from bidcredit.web.roles import CHOICES, POLICY, Role

Access = Literal["read", "write"]

_Hash = Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]
_Time = Annotated[datetime, Meta(tz=True)]
_ID_DIGITS = 8
_ROLE_BY_ACCESS = {
    frozenset({"read"}): Role.VIEWER,
    frozenset({"write"}): Role.WRITE_ONLY,
    frozenset({"read", "write"}): Role.UNRESTRICTED,
}


class Revocation(Struct, frozen=True, forbid_unknown_fields=True):
    sha256: _Hash
    at: _Time
    by: str


class _Entry(Struct, frozen=True, forbid_unknown_fields=True):
    """A token is kept only as its hash, so the file gives no access to someone who reads it."""

    sha256: _Hash
    name: str = ""
    role: str | None = None
    access: Annotated[frozenset[Access], Meta(min_length=1)] | None = None
    """In place of a role, from --read and --write."""
    customers: frozenset[str] = frozenset()
    all_customers: bool = False
    sub_accounts: Annotated[frozenset[str], Meta(min_length=1)] | None = None
    expires: _Time | None = None
    made_by: str | None = None


class _File(Struct, forbid_unknown_fields=True):
    tokens: Annotated[list[_Entry], Meta(min_length=1)]
    revoked: list[Revocation] = []


class Grant(Struct, frozen=True):
    """What one token allows."""

    id: str
    """The start of its hash."""
    name: str
    """It is recorded with each write, and is never empty."""
    role: Role
    customers: frozenset[str] = frozenset()
    all_customers: bool = False
    sub_accounts: frozenset[str] | None = None
    """None for the whole of each customer."""
    expires: datetime | None = None
    revoked: Revocation | None = None
    made_by: str | None = None

    def may(self, what: str) -> bool:
        """Use a route, such as `GET /api/totals`, or send a type of event."""
        return self.role in POLICY.get(what, ())

    def covers(self, customer: str | None) -> bool:
        """None is what belongs to no one customer, such as the market's events."""
        return self.all_customers or customer in self.customers

    def covers_sub_account(self, sub_account: str | None) -> bool:
        """None is that of a bid which names none."""
        return self.sub_accounts is None or sub_account in self.sub_accounts

    def state(self) -> Literal["active", "expired", "revoked"]:
        """By the wall clock, whatever the book's says."""
        if self.revoked:
            return "revoked"
        return "expired" if self.expires and self.expires <= datetime.now(UTC) else "active"


def local_grant() -> Grant:
    """That of every caller, on a server that has no tokens."""
    return Grant("", local_user(), Role.UNRESTRICTED, all_customers=True)


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def load_grants(path: Path) -> dict[str, Grant]:
    return grants_in(read_bytes(path), path)


def grants_in(content: bytes, path: Path) -> dict[str, Grant]:
    """By hash, with those that have ended."""
    try:
        file = msgspec.convert(toml_in(content, path), _File)
    except msgspec.ValidationError as error:
        raise BidcreditError(f"{path}: {error}. Make its entries with `bidcredit token`.") from None
    revoked = {each.sha256: each for each in reversed(file.revoked)}
    grants: dict[str, Grant] = {}
    for entry in file.tokens:
        if entry.sha256 in grants or entry.all_customers == bool(entry.customers):
            raise BidcreditError(
                f"{path}: each token must be there once, with either customers or all_customers."
            )
        if problem := _problem_with(entry):
            raise BidcreditError(f"{path}: {problem}")
        grants[entry.sha256] = _grant_of(entry, revoked.get(entry.sha256))
    return grants


def _problem_with(entry: _Entry) -> str | None:
    for noun, names in (("customer", entry.customers), ("sub-account", entry.sub_accounts or ())):
        for name in sorted(names):
            if not 0 < len(name) <= MAX_ID_LENGTH:
                return f"{name!r} cannot be a {noun}. Give 1 to {MAX_ID_LENGTH} characters."
    if (entry.role is None) == (entry.access is None):
        return "each token needs either a role or access, and not both."
    if entry.role is not None and entry.role not in CHOICES:
        return f"{entry.role[:80]!r} is no role. Give one of {', '.join(CHOICES)}."
    is_a_name = entry.name.strip() and entry.name.isprintable() and len(entry.name) <= MAX_AUTHOR_LENGTH
    if entry.role and not is_a_name:
        return f"a token with a role needs a name of 1 to {MAX_AUTHOR_LENGTH} printable characters."
    if entry.sub_accounts and (entry.role != Role.TRADER or entry.all_customers):
        return "only a trader's token can be for sub-accounts, and it must name their customers."
    return None


def _grant_of(entry: _Entry, revoked: Revocation | None) -> Grant:
    role = _ROLE_BY_ACCESS[entry.access] if entry.access else Role(entry.role or "")
    return Grant(
        id=entry.sha256[:_ID_DIGITS],
        name=entry.name[:MAX_AUTHOR_LENGTH] or f"token {entry.sha256[:_ID_DIGITS]}",
        role=Role.SUB_ACCOUNT_TRADER if entry.sub_accounts else role,
        customers=entry.customers,
        all_customers=entry.all_customers,
        sub_accounts=entry.sub_accounts,
        expires=entry.expires,
        revoked=revoked,
        made_by=entry.made_by,
    )


def add_token(
    path: Path,
    name: str,
    powers: Role | list[Access],
    customers: Sequence[str],
    sub_accounts: Sequence[str] = (),
    expires: datetime | None = None,
) -> str:
    """With no `customers`, it is for all."""
    token = secrets.token_urlsafe(32)
    # The customers come last, so that an entry which is cut short is refused, and is not a wider one.
    entry = {
        "name": name,
        "sha256": digest(token),
        **({"role": powers, "made_by": local_user()} if isinstance(powers, Role) else {"access": powers}),
        **({"expires": expires} if expires else {}),
        **({"sub_accounts": sub_accounts} if sub_accounts else {}),
        **({"customers": customers} if customers else {"all_customers": True}),
    }
    _append(path, "tokens", [entry])
    return token


def revoke_tokens(path: Path, which: str) -> list[Grant]:
    """Those with that name or ID, as they now stand. Any that were revoked before stay as they were."""
    named = {key: each for key, each in load_grants(path).items() if which in (each.name, each.id)}
    if not named:
        raise BidcreditError(f"{path}: no token has the name or ID {which!r}. `bidcredit tokens` lists them.")
    act = {"at": datetime.now(UTC).replace(microsecond=0), "by": local_user()}
    _append(path, "revoked", [{"sha256": key, **act} for key, each in named.items() if not each.revoked])
    return [each for key, each in load_grants(path).items() if key in named]


def _append(path: Path, table: str, entries: list[dict[str, Any]]) -> None:
    """The file is left as it was unless `serve` could read it afterwards."""
    before = b""
    try:
        added = "".join(_as_toml(table, each) for each in entries)
        if path.exists():
            toml_in(before := read_bytes(path), path)
        if wide_encoding(before[:4]):
            raise BidcreditError(f"{path}: it is not UTF-8, so it cannot be added to. Save it as UTF-8.")
        tomllib.loads(decode(before, str(path)).replace("\r", "\n") + added)
        grants_in(before + added.encode(), path)
        with path.open("ab") as output:
            output.write(added.encode())
    except UnicodeError:
        raise BidcreditError(
            "--customer, --sub-account or --name is not UTF-8 text. Check the terminal's locale."
        ) from None
    except tomllib.TOMLDecodeError:
        raise BidcreditError(f"{path}: it cannot be added to. Write each entry under [[{table}]].") from None
    except OSError as error:
        raise unreadable(str(path), error) from None


def _as_toml(table: str, entry: dict[str, Any]) -> str:
    # These JSON values are TOML values too, but for the one character that JSON does not escape.
    lines = (f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in entry.items())
    return f"\n[[{table}]]\n" + "".join(lines).replace("\x7f", "\\u007f")
