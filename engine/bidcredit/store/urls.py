"""Reads the URL of a single Redis, of Sentinels or of a cluster."""

import re
from typing import Any, Literal, NamedTuple, TypeAlias
from urllib.parse import unquote

from redis.asyncio.connection import parse_url

Address: TypeAlias = tuple[str, int]
Mode: TypeAlias = Literal["standalone", "sentinel", "cluster"]
"""As Redis calls them."""

EXAMPLES: dict[Mode, str] = {
    "standalone": "redis://HOST:6379/0",
    "sentinel": "redis+sentinel://HOST:26379,HOST:26379/NAME/0",
    "cluster": "redis+cluster://HOST:6379,HOST:6379",
}
_SEVERAL = re.compile(r"(rediss?)\+\w+://([^/?#]*@)?([^/?#@]+)(/[^?#]*)?(\?[^#]*)?", re.IGNORECASE)
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))(?::(\d{1,5}))?")
_NAME_AND_DATABASE = re.compile(r"/([^/]+)(?:/(\d*))?")


class RedisUrl(NamedTuple):
    options: dict[str, Any]
    """Of redis-py's connections to the servers that hold the data."""
    addresses: list[Address]
    """Of the Sentinels, or of some of a cluster's nodes."""
    name: str = ""
    """By which the Sentinels know the primary."""
    sentinel_login: tuple[str | None, str | None] = (None, None)

    def where(self) -> str:
        """With no password."""
        single = self.options.get("host", "localhost"), self.options.get("port", 6379)
        return self.options.get("path") or ",".join(map(address_text, self.addresses or [single]))


def address_text(address: Address) -> str:
    return f"{address[0]}:{address[1]}"


def mode_of(url: str) -> Mode:
    kind = url.partition("://")[0].partition("+")[2].lower()
    return "sentinel" if kind == "sentinel" else "cluster" if kind == "cluster" else "standalone"


def read_url(url: str) -> RedisUrl:
    """Raises a ValueError, whose text may hold a password."""
    if (mode := mode_of(url)) == "standalone":
        return RedisUrl(dict(parse_url(url)), [])
    scheme, login, hosts, path, query = _whole(_SEVERAL, url).groups("")
    options: dict[str, Any] = dict(parse_url(f"{scheme}://{login}{query}"))
    addresses = [_address(each, 6379 if mode == "cluster" else 26379) for each in hosts.split(",")]
    if mode == "cluster":
        if path not in ("", "/", "/0") or options.get("db"):
            raise ValueError("a cluster has only database 0")
        return RedisUrl(options, addresses)
    name, database = _whole(_NAME_AND_DATABASE, path).groups()
    options.setdefault("db", int(database or 0))
    sentinel_login = options.pop("sentinel_username", None), options.pop("sentinel_password", None)
    return RedisUrl(options, addresses, unquote(name), sentinel_login)


def _address(text: str, usual_port: int) -> Address:
    ipv6, host, port = _whole(_ADDRESS, text.strip()).groups()
    if int(port or 0) > 65535:
        raise ValueError("no such port")
    return ipv6 or host, int(port or usual_port)


def _whole(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    if not (match := pattern.fullmatch(text)):
        raise ValueError(f"it is not like {pattern.pattern}")
    return match
