"""Sends e-mail, and to whatever else Apprise can reach.

Apprise blocks, limits only each wait on a socket, and tells why it failed only to its log.
"""

import asyncio
import logging
import re
import threading
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from bidcredit.errors import BidcreditError
from bidcredit.notices.notice import Notice, one_line
from bidcredit.notices.sender import Undelivered
from bidcredit.notices.settings_file import Destination, MailServer
from bidcredit.notices.threads import in_own_thread

_MOST_STUCK = 3
_MODES = {"starttls": "starttls", "tls": "ssl", "none": "insecure"}
_TYPES = {"info": NotifyType.INFO, "warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}
# Other services make tags, links and mentions of these. Their full-width forms only look the same.
_NO_MARKUP = {ord(char): ord(char) + 0xFEE0 for char in "<>@[]"}


_heard = threading.local()


def _overhear(record: logging.LogRecord) -> bool:
    """Apprise's log quotes whole URLs, so none of it reaches a handler."""
    if (text := record.getMessage()).startswith("Socket Exception: "):
        _heard.failure = text.removeprefix("Socket Exception: ")
    return False


logging.getLogger("apprise").addFilter(_overhear)
logging.getLogger("apprise").setLevel(logging.DEBUG)


class AppriseSender:
    def __init__(self, destination: Destination, seconds: float) -> None:
        self._destination, self._seconds = destination, seconds
        self._threads = threading.Semaphore(_MOST_STUCK)
        self._plugin()

    async def send(self, notice: Notice) -> None:
        if not self._threads.acquire(blocking=False):
            raise Undelivered("It has not finished answering the earlier attempts.")
        try:
            reason = await asyncio.wait_for(in_own_thread(lambda: self._send(notice)), self._seconds)
        except TimeoutError:
            reason = f"It gave no answer in {self._seconds:g} seconds."
        if reason:
            raise Undelivered(reason)

    def _send(self, notice: Notice) -> str | None:
        """Why not, if it was not sent."""
        title, body, mail = notice.heading, "\n".join(notice.paragraphs), self._destination.mail
        try:
            plugin = self._plugin()
            if mail:
                # A mail program would decode what follows =? in a subject, line breaks and all.
                title = title.replace("=?", "= ?")
                plugin.headers |= {"X-Bidcredit-Notice": notice.id, "Auto-Submitted": "auto-generated"}
            else:
                title, body = title.translate(_NO_MARKUP), body.translate(_NO_MARKUP)
            if plugin.notify(
                body=body, title=title, notify_type=_TYPES[notice.severity], body_format=NotifyFormat.TEXT
            ):
                return None
        except Exception as error:
            return f"Apprise failed ({type(error).__name__})."
        finally:
            self._threads.release()
        return (
            _mail_failure(mail) if mail else "Apprise could not deliver it. Try its URL with `apprise -vv`."
        )

    def _plugin(self) -> Any:
        """A new one for each attempt, since an earlier attempt may still be using its own."""
        # A POST that is redirected becomes a GET, whose 200 would pass for delivery.
        asset = AppriseAsset(app_id="bidcredit", http_redirects=False, interpret_emojis=False)
        destination, mail = self._destination, self._destination.mail
        described = self._mail_options(mail) if mail else destination.address
        try:
            plugin: Any = Apprise.instantiate(described, asset=asset)
        except Exception:
            plugin = None
        if plugin is None or (mail and plugin.invalid_targets):
            fix = "Check the addresses." if mail else "Check it against Apprise's list of services."
            raise BidcreditError(f"The destination {destination.name}: Apprise cannot use it. {fix}")
        return plugin

    def _mail_options(self, mail: MailServer) -> dict[str, Any]:
        """With `smtp_host`, Apprise does not choose a server of its own for a name that it knows."""
        return {
            "schema": "mailto",
            "host": mail.sender.partition("@")[2],
            "smtp_host": mail.host,
            "port": mail.port,
            "secure_mode": _MODES[mail.security],
            "user": mail.user,
            "password": mail.password,
            "from_addr": f"bidcredit <{mail.sender}>",
            "targets": [self._destination.address],
            "format": "text",
            "cto": self._seconds,
        }


def _mail_failure(mail: MailServer) -> str:
    said = getattr(_heard, "failure", "")
    if match := re.search(r"\((\d{3}), b['\"](.*)['\"][,)]", said):
        said = f"{match[1]} {match[2]}"
    if mail.password:
        said = said.replace(mail.password, "***")
    return f"The mail server did not take it: {one_line(said, 200).rstrip('.') or 'it gave no reason'}."
