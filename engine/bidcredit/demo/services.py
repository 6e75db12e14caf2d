"""Child processes on the loopback address that end with their parent.

Whatever takes time yields `Pauses`, so that a caller on an event loop can be stopped in any of them.
"""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import TypeAlias

from bidcredit.errors import BidcreditError

LOOPBACK = "127.0.0.1"

Pauses: TypeAlias = Iterator[float]
"""The seconds to sleep before asking again."""
POLL_SECONDS = 0.05

_START_SECONDS = 90
_STOP_SECONDS = 10
_PR_SET_PDEATHSIG = 1


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def ask(port: int, path: str) -> tuple[int, str]:
    """A worker's answer over HTTP. The status is 0 if there is none."""
    try:
        with closing(HTTPConnection(LOOPBACK, port, timeout=_STOP_SECONDS)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
    except (OSError, HTTPException):
        return 0, ""


def is_ready(port: int) -> bool:
    return ask(port, "/readyz")[0] == 200


@contextmanager
def running(
    command: Sequence[str], log: Path, has_started: Callable[[], bool]
) -> Iterator[subprocess.Popen[bytes]]:
    with child(command, log) as process:
        sleep_through(pauses_until(has_started, process, log))
        yield process


def sleep_through(pauses: Pauses) -> None:
    for seconds in pauses:
        time.sleep(seconds)


def pauses_until(has_started: Callable[[], bool], process: subprocess.Popen[bytes], log: Path) -> Pauses:
    deadline = time.monotonic() + _START_SECONDS
    while not has_started():
        if process.poll() is not None or time.monotonic() > deadline:
            raise BidcreditError(f"The {log.stem} did not start: {last_words(log)}")
        yield POLL_SECONDS


def pauses_while_running(process: subprocess.Popen[bytes], seconds: float = _START_SECONDS) -> Pauses:
    """If they run out first, the process's `returncode` is still None."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        yield POLL_SECONDS


def last_words(log: Path) -> str:
    """Without the frames of a Java stack trace, which come after its message."""
    lines = log.read_text(errors="replace").splitlines()
    return " ".join([line for line in lines if not line.startswith("\t")][-3:])


@contextmanager
def child(command: Sequence[str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """The child sees none of the user's BIDCREDIT_* settings, so it cannot reach their real servers."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("BIDCREDIT_")}
    with log.open("ab") as output:
        process = subprocess.Popen(
            command,
            cwd=log.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=_ending_with_parent(),
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _ending_with_parent() -> Callable[[], object] | None:
    """On Linux, even a parent that is killed outright takes its children with it."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
