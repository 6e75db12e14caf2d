"""Log lines on standard error, as text or as JSON, with no credential in them."""

import json
import logging
from collections.abc import Iterable
from datetime import UTC, datetime

from bidcredit.cli.notes import printable

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: Iterable[str]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = sorted(secrets, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = self._scrubbed(record.getMessage())
        fields = {
            name: self._scrubbed(value)
            for name, value in vars(record).items()
            if name not in _STANDARD_FIELDS
        }
        if record.exc_info:
            fields["exception"] = self._scrubbed(self.formatException(record.exc_info))
        if self._as_json:
            head = {
                "time": time,
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": message,
            }
            return json.dumps(head | fields)
        return printable(
            " ".join([time, record.levelname, str(message), *(f"{k}={v}" for k, v in fields.items())])
        )

    def _scrubbed(self, value: object) -> object:
        """Libraries quote what they were given, and nothing says that they never quote a password."""
        if isinstance(value, int | float):
            return value
        if isinstance(value, list):
            return list(map(self._scrubbed, value))
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def set_up_logging(*, verbose: bool = False, as_json: bool = False, secrets: Iterable[str] = ()) -> None:
    """The libraries log every failed attempt, which would bury the one line that says what to do."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, secrets))
    logging.basicConfig(level=logging.INFO if verbose else logging.CRITICAL, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("bidcredit").setLevel(logging.INFO)
