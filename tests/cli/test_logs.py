import json
import logging

from bidcredit.cli.logs import _Formatter
from bidcredit.settings import Protocol, Settings


def test_no_password_reaches_a_log_by_message_field_or_traceback():
    settings = Settings(
        kafka_protocol=Protocol.SASL_SSL,
        kafka_username="desk",
        kafka_password="first-secret",
        redis="rediss://desk:second%2Fsecret@127.0.0.1:1/0?ssl_password=third-secret",
    )
    error = ValueError("second/secret")
    record = logging.makeLogRecord(
        {
            "msg": "login %s\nfailed",
            "args": ("first-secret",),
            "url": settings.redis,
            "count": 2,
            "levelname": "ERROR",
        }
        | {"exc_info": (ValueError, error, None)}
    )
    as_json, as_text = (_Formatter(choice, settings.secrets).format(record) for choice in (True, False))
    assert "secret" not in as_json + as_text + repr(settings)
    assert "\n" not in as_json + as_text
    assert {"message": "login ***\nfailed", "count": 2, "level": "error"}.items() <= json.loads(
        as_json
    ).items()
