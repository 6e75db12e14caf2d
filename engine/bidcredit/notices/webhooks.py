"""Posts to Slack, Teams and the operator's own programs.

Apprise's plugins will not do for these. Its Slack has a fixed host, its Teams makes mentions of `<at>` in the
text, and its plain webhook takes any 2xx for success without reading the answer.
"""

import json
import re
from contextlib import suppress
from typing import Any

import aiohttp
from yarl import URL

from bidcredit.notices.notice import Notice
from bidcredit.notices.sender import Undelivered
from bidcredit.notices.settings_file import Destination

_ANSWER_BYTES = 16 * 1024
_SLACK_SECTION = 3000
_NO_TAGS = str.maketrans(
    "<>", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}"
)
_COLOURS = {"info": "Default", "warning": "Warning", "critical": "Attention"}


class WebhookSender:
    def __init__(self, destination: Destination, seconds: float) -> None:
        self._destination, self._seconds = destination, seconds

    async def send(self, notice: Notice) -> None:
        service = self._destination.service
        payload = {"slack": _for_slack, "teams": _for_teams}.get(service, _for_a_program)(notice)
        status, wait, answer = await self._post(notice, json.dumps(payload, ensure_ascii=False).encode())
        if 300 <= status < 400:
            raise Undelivered(
                f"It answered {status}, a redirect, which is not followed. Give the final address."
            )
        if not 200 <= status < 300:
            raise Undelivered(
                f"It answered {status}{self._code_in(answer)}.",
                wait_seconds=int(wait) if re.fullmatch(r"[0-9]{1,9}", wait) else 0,
                is_about_content=status in (400, 413, 422),
            )
        if not _is_success(service, answer):
            raise Undelivered(
                f"It answered {status}, but not that it took the notice{self._code_in(answer)}."
            )

    async def _post(self, notice: Notice, body: bytes) -> tuple[int, str, str]:
        """The library's errors quote the URL, so none is passed on."""
        headers = {
            "Content-Type": "application/json",
            "Idempotency-Key": notice.id,
            "User-Agent": "bidcredit",
        }
        if self._destination.token:
            headers["Authorization"] = f"Bearer {self._destination.token}"
        try:
            # A signed address must go as it was written.
            url, timeout = URL(self._destination.address, encoded=True), aiohttp.ClientTimeout(self._seconds)
            async with (
                aiohttp.ClientSession(timeout=timeout, trust_env=True) as session,
                session.post(url, data=body, headers=headers, allow_redirects=False) as response,
            ):
                answer = b""
                while len(answer) < _ANSWER_BYTES and (more := await response.content.read(_ANSWER_BYTES)):
                    answer += more
                wait = response.headers.get("Retry-After", "")
                return response.status, wait, answer.decode(errors="replace").strip()
        except TimeoutError:
            reason = f"It gave no answer in {self._seconds:g} seconds."
        except aiohttp.ClientSSLError:
            reason = "No secure connection could be made. Check the address and its certificate."
        except aiohttp.ClientConnectorError:
            reason = "It cannot be reached. Check the address, and that it is running."
        except (aiohttp.ClientError, OSError, ValueError) as error:
            reason = f"The exchange with it failed ({type(error).__name__})."
        raise Undelivered(reason)

    def _code_in(self, answer: str) -> str:
        """Such as Slack's `channel_is_archived`. Anything longer may echo the address."""
        secrets = f"{self._destination.address} {self._destination.token}"
        return (
            f" ({answer})" if re.fullmatch(r"[a-z]+(_[a-z]+){1,6}", answer) and answer not in secrets else ""
        )


def _is_success(service: str, answer: str) -> bool:
    if service == "slack":
        return answer == "ok" or _as_object(answer).get("ok") is True
    if service == "teams":
        # A workflow answers nothing, and the older connector answers 1.
        return answer in ("", "1")
    said = _as_object(answer)
    return not (
        said.get("ok") is False
        or said.get("success") is False
        or said.get("error")
        or said.get("errors")
        or str(said.get("status")).lower() in ("error", "fail", "failed", "failure")
        # A whole page is a proxy's or a sign-in form, and not the receiver's.
        or re.match(r"error|fail|<!doctype html|<html", answer, re.IGNORECASE)
    )


def _as_object(answer: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(answer), dict):
            return found
    return {}


def _for_a_program(notice: Notice) -> dict[str, Any]:
    return {
        "id": notice.id,
        "kind": notice.kind,
        "severity": notice.severity,
        "customer": notice.customer,
        "at": notice.at.isoformat(),
        "title": notice.heading,
        "text": "\n".join(notice.paragraphs),
    }


def _for_slack(notice: Notice) -> dict[str, Any]:
    """Slack reads no markup in `plain_text`. It does read mentions and links in `text`, between < and >."""
    heading, sections = notice.heading.translate(_NO_TAGS), [""]
    for line in notice.paragraphs:
        if len(sections[-1]) + len(line) >= _SLACK_SECTION:
            sections.append("")
        sections[-1] += f"{line.translate(_NO_TAGS)}\n"
    return {
        "text": heading.replace("&", "&amp;"),
        "mrkdwn": False,
        "unfurl_links": False,
        "unfurl_media": False,
        "blocks": [
            {"type": "section", "text": {"type": "plain_text", "text": each.rstrip("\n"), "emoji": False}}
            for each in (heading, *sections)
        ],
    }


def _for_teams(notice: Notice) -> dict[str, Any]:
    """A `TextRun` takes no Markdown, where a `TextBlock` would. Both would fill in {{DATE(...)}}."""

    def block(text: str, **style: str) -> dict[str, Any]:
        text = re.sub(r"\{(?=\{)", "{ ", text.translate(_NO_TAGS))
        return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}

    body = [
        block(notice.heading, weight="Bolder", color=_COLOURS[notice.severity]),
        *map(block, notice.paragraphs),
    ]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body, "msteams": {"width": "Full"}}
    return {
        "type": "message",
        "attachments": [
            {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
        ],
    }
