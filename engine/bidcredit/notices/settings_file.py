"""The operator's file of destinations. No error quotes a value that may be a secret."""

import os
import re
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, TypeVar, get_args
from urllib.parse import urlsplit

import msgspec
from msgspec import Meta, Struct

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_toml
from bidcredit.notices.notice import Kind, Notice

_T = TypeVar("_T")
_MOST_DESTINATIONS = 200
_ADDRESS = re.compile(r"[A-Za-z0-9._%+'=-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PORTS = {"starttls": 587, "tls": 465, "none": 25}

Service = Literal["email", "slack", "teams", "webhook", "apprise"]


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    security: Literal["starttls", "tls", "none"]
    sender: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Destination:
    name: str
    service: Service
    address: str = field(repr=False)
    """An e-mail address, or a URL."""
    kinds: frozenset[str] = frozenset(get_args(Kind))
    customers: frozenset[str] | None = None
    token: str | None = field(default=None, repr=False)
    mail: MailServer | None = None

    def wants(self, notice: Notice) -> bool:
        if notice.kind not in self.kinds:
            return False
        if self.customers is None:
            return True
        return not notice.is_confidential if notice.customer is None else notice.customer in self.customers


class NoticeSettings(NamedTuple):
    destinations: list[Destination]
    state: Path
    quiet_seconds: int
    stale_after_seconds: int


class _File(Struct, forbid_unknown_fields=True):
    destinations: dict[str, object] = {}
    mail: object = None
    state: str | None = None
    quiet_minutes: Annotated[int, Meta(ge=0, le=1440)] = 15
    stale_after_seconds: Annotated[int, Meta(ge=0, le=86_400)] = 60


class _Mail(Struct, forbid_unknown_fields=True):
    host: str
    sender: str = msgspec.field(name="from")
    port: Annotated[int, Meta(ge=1, le=65_535)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: str | None = None
    password: str | None = None


class _Destination(Struct, forbid_unknown_fields=True):
    email: str | Annotated[list[str], Meta(min_length=1)] | None = None
    slack: str | None = None
    teams: str | None = None
    webhook: str | None = None
    apprise: str | None = None
    token: str | None = None
    kinds: Annotated[list[str], Meta(min_length=1)] | None = None
    customers: Annotated[list[str], Meta(min_length=1)] | None = None


def load_settings(path: Path) -> NoticeSettings:
    file = _read(read_toml(path), _File, str(path))
    mail = None if file.mail is None else _mail_server(file.mail, f"{path} [mail]")
    destinations = []
    for number, (name, table) in enumerate(file.destinations.items(), start=1):
        if not re.fullmatch(r"[\w -]{1,64}", name):
            raise BidcreditError(
                f"{path}, destination {number}: name it with up to 64 letters, digits, spaces and hyphens."
            )
        destinations += _destinations(name, table, mail, f"{path} [destinations.{name}]")
    if not 0 < len(destinations) <= _MOST_DESTINATIONS:
        raise BidcreditError(
            f"{path}: it has {len(destinations)} destinations. Give it from 1 to {_MOST_DESTINATIONS}, "
            "each as a table such as [destinations.credit-team]."
        )
    state = path.parent / (_filled(file.state, f"{path}, state") if file.state else f"{path.name}.state")
    return NoticeSettings(destinations, state, 60 * file.quiet_minutes, file.stale_after_seconds)


def _mail_server(table: object, where: str) -> MailServer:
    given = _read(table, _Mail, where)
    host = _filled(given.host, f"{where}, host")
    if not (
        re.fullmatch(r"[A-Za-z0-9.-]+", host)
        or re.fullmatch(r"[0-9a-fA-F:]*:[0-9a-fA-F:]*:[0-9a-fA-F]+", host)
    ):
        raise BidcreditError(f"{where}, host: give only the server's name. Its port goes in `port`.")
    if bool(given.user) != bool(given.password):
        raise BidcreditError(f"{where}: user and password go together. Give both or neither.")
    if given.password and given.security == "none" and not _is_this_machine(host):
        raise BidcreditError(
            f"{where}: the password would travel in the clear. Set security to starttls or tls."
        )
    user = given.user and _filled(given.user, f"{where}, user")
    password = given.password and _filled(given.password, f"{where}, password")
    if not f"{user}{password}".isascii():
        raise BidcreditError(f"{where}: only ASCII can be sent as a user or a password. Choose another.")
    sender = _address(given.sender, f"{where}, from")
    return MailServer(host, given.port or _PORTS[given.security], given.security, sender, user, password)


def _destinations(name: str, table: object, mail: MailServer | None, where: str) -> list[Destination]:
    """One for each e-mail address, so that a mailbox that is refused holds up no other."""
    given = _read(table, _Destination, where)
    services = [each for each in get_args(Service) if getattr(given, each) is not None]
    if len(services) != 1:
        raise BidcreditError(f"{where}: give exactly one of {', '.join(get_args(Service))}.")
    [service], kinds = services, frozenset(given.kinds or get_args(Kind))
    if not kinds <= set(get_args(Kind)):
        raise BidcreditError(f"{where}, kinds: choose among {', '.join(get_args(Kind))}.")
    if given.token is not None and service != "webhook":
        raise BidcreditError(f"{where}, token: it is only for a webhook. Remove it.")
    customers = frozenset(given.customers) if given.customers else None
    if given.email is not None:
        if mail is None:
            raise BidcreditError(f"{where}: e-mail needs a server. Add a [mail] table, with host and from.")
        listed = [given.email] if isinstance(given.email, str) else given.email
        addresses = dict.fromkeys(_address(each, f"{where}, email") for each in listed)
        return [
            Destination(f"{name}/{each}", "email", each, kinds, customers, mail=mail) for each in addresses
        ]
    url = _filled(getattr(given, service), f"{where}, {service}").strip()
    if service != "apprise" and not _is_web_address(url):
        raise BidcreditError(f"{where}, {service}: give the whole address, beginning with https://.")
    token = given.token and _filled(given.token, f"{where}, token").strip()
    if token and (not re.fullmatch(r"[!-~]+", token) or urlsplit(url).username is not None):
        raise BidcreditError(f"{where}, token: give one word of ASCII, and no user in the address.")
    return [Destination(name, service, url, kinds, customers, token)]


def _read(table: object, shape: type[_T], where: str) -> _T:
    try:
        return msgspec.convert(table, shape)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$.")
        if problem.startswith("Invalid enum"):
            problem = "Choose among starttls, tls and none"
        for theirs, ours in (("Object contains", "It has an"), ("Object missing", "It lacks the")):
            problem = problem.replace(theirs, ours)
        keys = ", ".join(each.encode_name for each in msgspec.structs.fields(shape))  # type: ignore[arg-type]
        place = f"{where}, {key.rstrip('`')}" if key else where
        problem = re.sub(r"`[^`]*[:/][^`]*`", "(not shown)", problem)
        raise BidcreditError(f"{place}: {problem}." + ("" if key else f" Its keys are {keys}.")) from None


def _filled(text: str, where: str) -> str:
    def value(match: re.Match[str]) -> str:
        if not (found := os.environ.get(match[1])):
            raise BidcreditError(
                f"{where}: the variable {match[1]} is not set. Set it, or write the value here."
            )
        return found

    return _VARIABLE.sub(value, text)


def _address(text: str, where: str) -> str:
    if not _ADDRESS.fullmatch(address := _filled(text, where).strip()):
        raise BidcreditError(f"{where}: write an address like credit@example.com, with no name beside it.")
    return address


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        is_whole = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return is_whole and bool(re.fullmatch(r"[!-~]+", url))


def _is_this_machine(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
