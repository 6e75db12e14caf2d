"""Who is making a write. It is kept beside the events, as their feed's identity is."""

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MAX_AUTHOR_LENGTH = 100

_acting: ContextVar[str | None] = ContextVar("author", default=None)


def local_user() -> str:
    """The operating system's name for whoever runs this. `$USER` is not asked, since anyone can set it."""
    try:
        return _as_text(pwd.getpwuid(os.getuid()).pw_name)
    except KeyError:
        return f"uid {os.getuid()}"


def current_author() -> str:
    """Within a request, its token's name. Otherwise the local user."""
    return _acting.get() or local_user()


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    """It reaches tasks and `asyncio.to_thread`. Another process has to be told."""
    earlier = _acting.set(_as_text(name))
    try:
        yield
    finally:
        _acting.reset(earlier)


def _as_text(name: str) -> str:
    return name[:MAX_AUTHOR_LENGTH].encode(errors="replace").decode()
