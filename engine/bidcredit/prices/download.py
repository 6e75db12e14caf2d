"""One file over HTTP, with retries, carrying on from where an earlier try or run stopped."""

import re
import time
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from bidcredit.errors import BidcreditError
from bidcredit.prices import sources

RETRY_WAITS_SECONDS = (1, 2, 4, 8)

_TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 1 << 16
_WORTH_RETRYING = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE,
)


def download(url: str, path: Path, note: Callable[[str], None]) -> bool:
    """False if the site has no such file."""
    part, tag = path.with_suffix(".part"), path.with_suffix(".tag")
    waits = list(RETRY_WAITS_SECONDS)
    while True:
        try:
            _receive(url, part, tag)
            break
        except HTTPError as error:
            error.close()
            problem = f"HTTP {error.code}"
            if error.code == HTTPStatus.NOT_FOUND:
                return False
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                part.unlink(missing_ok=True)
            if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _WORTH_RETRYING:
                waits.clear()
        except (OSError, HTTPException) as error:
            problem = str(getattr(error, "reason", error)) or type(error).__name__
        if not waits:
            raise BidcreditError(f"{url}: {problem}. Check the connection, and run this again to carry on.")
        note(f"{url}: {problem}. Trying again in {waits[0]} s.")
        time.sleep(waits.pop(0))
    part.replace(path)
    tag.unlink(missing_ok=True)
    return True


def _receive(url: str, part: Path, tag: Path) -> None:
    """With If-Range, a file that has changed since the first part came is sent whole."""
    validator = tag.read_text("latin-1") if tag.exists() and part.exists() else ""
    held = part.stat().st_size if validator else 0
    headers = {"User-Agent": "bidcredit"} | (
        {"Range": f"bytes={held}-", "If-Range": validator} if held else {}
    )
    with urlopen(Request(url, headers=headers), timeout=_TIMEOUT_SECONDS) as response:
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            part.unlink(missing_ok=True)
            tag.write_text(_validator(response), "latin-1")
        elif not re.match(rf"bytes {held}-", response.headers.get("Content-Range", "")):
            part.unlink(missing_ok=True)
            raise HTTPException("the wrong part of the file was sent")
        with part.open("ab") as file:
            while chunk := response.read1(_CHUNK_BYTES):
                file.write(chunk)
                if file.tell() > sources.MAX_UNPACKED_BYTES:
                    tag.unlink(missing_ok=True)
                    raise BidcreditError(f"{url}: it is over 2 GiB, so not a month of prices. Check the URL.")
        if response.length:
            raise HTTPException("the connection closed early")


def _validator(response: HTTPResponse) -> str:
    etag = response.headers.get("ETag", "")
    return etag if etag.startswith('"') else response.headers.get("Last-Modified", "")
