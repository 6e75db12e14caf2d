"""The tokens file as a running server sees it: as it is at each moment."""

import logging
from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_bytes
from bidcredit.web.roles import Role
from bidcredit.web.tokens import Grant, digest, grants_in

_log = logging.getLogger(__name__)


class TokenFile:
    """Its bytes are compared, since an edit need not change its size or its time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._is_a_pipe = not path.is_file()
        self._content: bytes | None = None
        self._grants: dict[str, Grant] = {}
        self._problem: str | None = None
        self._load()

    def grant_of(self, token: str) -> Grant | None:
        """It may have ended. While the file is broken or missing, this raises for every token."""
        try:
            if not self._is_a_pipe:
                self._load()
        except BidcreditError as error:
            if str(error) != self._problem:
                _log.error("No token is accepted until this is mended. %s", error)
            self._problem = str(error)
            raise BidcreditError(
                "The server cannot read its tokens file, so it accepts no token. Tell whoever runs it."
            ) from None
        if self._problem:
            _log.info("%s can be read again, and its tokens are accepted.", self._path)
        self._problem = None
        return self._grants.get(digest(token))

    def _load(self) -> None:
        content = read_bytes(self._path)
        if content == self._content:
            return
        grants = grants_in(content, self._path)
        if old := [
            each.name
            for key, each in grants.items()
            if each.role in (Role.WRITE_ONLY, Role.UNRESTRICTED)
            and each.state() == "active"
            and each != self._grants.get(key)
        ]:
            _log.warning(
                "These tokens have no role, so they can post credit, settle bids and go round the gate: %s. "
                "Replace them with `bidcredit token --role`, and then revoke them.",
                ", ".join(old),
            )
        self._content, self._grants = content, grants
