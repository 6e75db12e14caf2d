"""What a command has started, as Linux shows it."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support import commands


@contextmanager
def started(*arguments, env):
    """In a process group of its own, as at a terminal. Both its outputs come through `stdout`."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*commands.COMMAND, *arguments], env=env, process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def press_ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def read_until(process, words):
    said = ""
    while words not in said:
        line = process.stdout.readline()
        assert line, said
        said += line
    return said


def working_in(folder):
    """The command line of each process whose working folder is in `folder`, by its ID."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink().is_relative_to(folder):
                found[int(process.name)] = (process / "cmdline").read_text()
    return found


def listening_addresses(process_id):
    """In the kernel's hexadecimal, without their ports."""
    sockets = set()
    for each in Path(f"/proc/{process_id}/fd").iterdir():
        with suppress(OSError):
            sockets.add(str(each.readlink()))
    tables = Path(f"/proc/{process_id}/net").glob("tcp*")
    rows = [line.split() for table in tables for line in table.read_text().splitlines()]
    return {row[1].split(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets}
