"""One connection to one broker, which can tell when it has gone silent and when its login is running out."""

import logging
import math
import time
from collections.abc import Awaitable
from typing import Any

from aiokafka.abc import AbstractTokenProvider
from aiokafka.conn import AIOKafkaConnection, CloseReason
from aiokafka.errors import SaslAuthenticationFailed
from aiokafka.protocol.admin import SaslAuthenticateRequest

from bidcredit.stream.bearer_tokens import TokenError

# CreateTopics, DeleteTopics and CreatePartitions wait for the cluster; JoinGroup and SyncGroup for the group.
_SLOW_REQUESTS = frozenset({19, 20, 37, 11, 14})
# More than a token's, so that the next login has a new one.
_SHARE_OF_SESSION_USED = 0.85


def _holds_no_login(record: logging.LogRecord) -> bool:
    arguments = record.args if isinstance(record.args, tuple) else ()
    return all(getattr(each, "API_KEY", None) != SaslAuthenticateRequest.API_KEY for each in arguments)


# At the level DEBUG aiokafka logs every request whole, with its password or token.
logging.getLogger("aiokafka.conn").addFilter(_holds_no_login)


class GivenToken(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, token: str, extensions: dict[str, str]) -> None:
        self._token, self._extensions = token, extensions

    async def token(self) -> str:
        return self._token

    def extensions(self) -> dict[str, str]:
        return self._extensions


class BrokerConnection(AIOKafkaConnection):  # type: ignore[misc]
    quiet_looks = 0
    """How many times in a row `look` has found a request waiting, and no byte moved."""
    _seen: tuple[float, int, int] | None = None
    _retire_at = math.inf

    def send(self, request: Any, expect_response: bool = True) -> Any:
        answer = super().send(request, expect_response)
        return self._logging_in(answer) if isinstance(request, SaslAuthenticateRequest) else answer

    async def _logging_in(self, answer: Awaitable[Any]) -> Any:
        started, response = time.monotonic(), await answer
        # A bad token gets a challenge and no error code (RFC 7628), which aiokafka takes for a welcome.
        if self._sasl_mechanism == "OAUTHBEARER" and (
            response.sasl_auth_bytes or response.error_code == SaslAuthenticationFailed.errno
        ):
            raise TokenError(
                f"Kafka at {self.host}:{self.port} refused the token. Check that it has not expired, "
                "and that its issuer, audience, scope and extensions are those that the broker expects."
            )
        if life_ms := getattr(response, "session_lifetime_ms", 0):
            self._retire_at = started + life_ms / 1000 * _SHARE_OF_SESSION_USED
        return response

    def is_usable(self) -> bool:
        """aiokafka cannot log in again, and a broker hangs up on the first request after a session ends."""
        return bool(self.connected() and (self._requests or time.monotonic() < self._retire_at))

    def look(self) -> None:
        """Looks are counted, and not seconds, so that a pause of this process is not blamed on the broker."""
        seen = None
        if self._requests:
            unsent = self._writer.transport.get_write_buffer_size()
            seen = self._last_action, len(self._reader._buffer), unsent
        self.quiet_looks = self.quiet_looks + 1 if seen and seen == self._seen else 0
        self._seen = seen

    def may_be_slow(self) -> bool:
        """A broker answers in order, so only the oldest request can excuse its silence."""
        return bool(self._requests) and getattr(self._requests[0][1], "API_KEY", None) in _SLOW_REQUESTS

    def abort(self, reason: CloseReason | None = None) -> None:
        """`close` alone would wait to flush, and for TLS's farewell, which a cut link never allows."""
        writer = self._writer
        self.close(reason)
        if writer:
            writer.transport.abort()
