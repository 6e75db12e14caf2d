"""Where Kafka and Redis are, and how to get in."""

import os
import re
from dataclasses import dataclass, field, fields
from enum import StrEnum
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote, unquote_plus

from bidcredit.errors import BidcreditError
from bidcredit.events.topics import DEFAULT_PREFIX, Topic

_TOKEN_URL = (
    r"(https://([\w.-]+|\[[0-9a-f:]+\])|http://(localhost|127\.0\.0\.1|\[::1\]))(:\d{1,5})?(/[!-~]*)?"
)
# A login ends at its last @, unless that is in the query. The query may have a Sentinel's password.
_URL_PASSWORDS = r"://[^:/@]*:(.+)@", r"://[^:/@]*:([^?]+)@", r"[?&]\w*password=([^&]+)"


class Protocol(StrEnum):
    PLAINTEXT = "PLAINTEXT"
    SSL = "SSL"
    SASL_PLAINTEXT = "SASL_PLAINTEXT"
    SASL_SSL = "SASL_SSL"


class Mechanism(StrEnum):
    PLAIN = "PLAIN"
    SCRAM_SHA_256 = "SCRAM-SHA-256"
    SCRAM_SHA_512 = "SCRAM-SHA-512"
    OAUTHBEARER = "OAUTHBEARER"


class Clock(StrEnum):
    WALL = "wall"
    EVENTS = "events"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is a flag, `--kafka-username`, and a variable, `BIDCREDIT_KAFKA_USERNAME`."""

    prefix: str = field(default=DEFAULT_PREFIX, metadata={"help": "Begins the names of topics and keys."})
    kafka: str = field(default="127.0.0.1:9092", metadata={"help": "Brokers: HOST:PORT,HOST:PORT."})
    kafka_protocol: Protocol = field(default=Protocol.PLAINTEXT, metadata={"help": "Security protocol."})
    kafka_mechanism: Mechanism = field(default=Mechanism.PLAIN, metadata={"help": "SASL mechanism."})
    kafka_username: str | None = field(default=None, metadata={"help": "SASL user, or OAuth client ID."})
    kafka_password: str | None = field(
        default=None,
        repr=False,
        metadata={"help": "SASL password, or OAuth client secret. Prefer the variable: flags show in ps."},
    )
    kafka_token_url: str | None = field(
        default=None, metadata={"help": "Where the client ID and secret get OAUTHBEARER tokens."}
    )
    kafka_token_scope: str | None = field(default=None, metadata={"help": "The scope to ask for there."})
    kafka_token_file: Path | None = field(
        default=None, metadata={"help": "Or a file that holds the current token."}
    )
    kafka_token_function: str | None = field(
        default=None, metadata={"help": "Or MODULE:FUNCTION, which returns a token."}
    )
    kafka_token_extensions: str | None = field(
        default=None, metadata={"help": "Sent with each token: NAME=VALUE,NAME=VALUE."}
    )
    kafka_ca_file: Path | None = field(default=None, metadata={"help": "CA certificates, as PEM."})
    kafka_cert_file: Path | None = field(default=None, metadata={"help": "Client certificate, as PEM."})
    kafka_key_file: Path | None = field(default=None, metadata={"help": "Its private key, as PEM."})
    redis: str = field(
        default="redis://127.0.0.1:6379/0",
        repr=False,
        metadata={"help": "A redis://, redis+sentinel:// or redis+cluster:// URL. For TLS, rediss."},
    )

    @classmethod
    def from_env(cls) -> Self:
        """From the variables that the commands read. One that is unset or empty keeps its default."""
        given: dict[str, Any] = {
            each.name: Path(text) if each.type == Path | None else text
            for each in fields(cls)
            if (text := os.environ.get(f"BIDCREDIT_{each.name.upper()}"))
        }
        return cls(**given)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kafka_protocol", _choice("protocol", Protocol, self.kafka_protocol))
        object.__setattr__(self, "kafka_mechanism", _choice("mechanism", Mechanism, self.kafka_mechanism))
        if not re.fullmatch(r"[A-Za-z0-9._-]{0,200}", self.prefix):
            raise BidcreditError(f"--prefix: {self.prefix!r} cannot begin a topic. Use A-Z, a-z, 0-9 and ._-")
        for broker in self.brokers:
            match = re.fullmatch(r"(\[[0-9a-fA-F:]+\]|[\w.-]+)(?::(\d{1,5}))?", broker)
            if not match or int(match[2] or 0) > 65535:
                raise BidcreditError("--kafka: write each broker as HOST:PORT, with commas between them.")
        self._check_tokens()
        needs_password = self.uses_sasl and not (self.kafka_token_file or self.kafka_token_function)
        # Credentials that the protocol would ignore mean that the user expects protection they would not get.
        if needs_password != bool(self.kafka_username) or needs_password != bool(self.kafka_password):
            raise BidcreditError(
                "--kafka-username, --kafka-password and a --kafka-protocol of SASL_SSL or SASL_PLAINTEXT "
                "go together. Give all three or none."
            )
        if (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file) and not self.uses_tls:
            raise BidcreditError(
                "Certificates are given but TLS is off. Set --kafka-protocol to SSL or SASL_SSL."
            )
        if self.kafka_key_file and not self.kafka_cert_file:
            raise BidcreditError("--kafka-key-file is given without its certificate. Add --kafka-cert-file.")

    def _check_tokens(self) -> None:
        sources = [self.kafka_token_url, self.kafka_token_file, self.kafka_token_function]
        if not self.uses_tokens:
            if any([*sources, self.kafka_token_scope, self.kafka_token_extensions]):
                raise BidcreditError(
                    "A token is for --kafka-mechanism OAUTHBEARER with --kafka-protocol SASL_SSL. Give both."
                )
            return
        if sum(map(bool, sources)) != 1:
            raise BidcreditError(
                "OAUTHBEARER needs one of --kafka-token-url, --kafka-token-file and --kafka-token-function."
            )
        if not self.kafka_token_url and (
            self.kafka_username or self.kafka_password or self.kafka_token_scope
        ):
            raise BidcreditError(
                "With OAUTHBEARER, a user, a password and a scope are for --kafka-token-url. Leave them out."
            )
        if self.kafka_token_url and not re.fullmatch(_TOKEN_URL, self.kafka_token_url, re.ASCII):
            raise BidcreditError(
                "--kafka-token-url: write it as https://HOST/PATH, with no password in it. "
                "Plain http:// is only for this machine."
            )
        if self.kafka_token_function and not re.fullmatch(r"[\w.]+:[\w.]+", self.kafka_token_function):
            raise BidcreditError("--kafka-token-function: write it as MODULE:FUNCTION.")
        if not all(
            re.fullmatch(r"[A-Za-z]+", name) and name != "auth" and re.fullmatch(r"[ -~]+", value)
            for name, value in self.token_extensions.items()
        ):
            raise BidcreditError("--kafka-token-extensions: write each as NAME=VALUE, with commas between.")

    @property
    def uses_tokens(self) -> bool:
        return self.uses_sasl and self.kafka_mechanism is Mechanism.OAUTHBEARER

    @property
    def token_extensions(self) -> dict[str, str]:
        pairs = self.kafka_token_extensions.split(",") if self.kafka_token_extensions else []
        return {name.strip(): value.strip() for name, _, value in (each.partition("=") for each in pairs)}

    @property
    def brokers(self) -> list[str]:
        return [broker.strip() for broker in self.kafka.split(",")]

    @property
    def uses_sasl(self) -> bool:
        return self.kafka_protocol in (Protocol.SASL_PLAINTEXT, Protocol.SASL_SSL)

    @property
    def uses_tls(self) -> bool:
        return self.kafka_protocol in (Protocol.SSL, Protocol.SASL_SSL)

    @property
    def secrets(self) -> set[str]:
        """Each password, as given and as decoded from its URL."""
        in_url = [found for pattern in _URL_PASSWORDS for found in re.findall(pattern, self.redis)]
        given = [self.kafka_password or "", *in_url]
        return {form for each in given if each for form in (each, unquote(each), unquote_plus(each))}

    def topic(self, topic: Topic) -> str:
        return f"{self.prefix}{topic}"


def _choice(name: str, choices: type[StrEnum], given: str) -> StrEnum:
    try:
        return choices(str(given).upper())
    except ValueError:
        raise BidcreditError(f"--kafka-{name}: {given!r} is not known. Use {', '.join(choices)}.") from None
