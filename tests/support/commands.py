"""Runs `bidcredit` as a user does: in a process of its own."""

import os
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "bidcredit"]


def environment(**settings):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("BIDCREDIT_")}
    return clean | {f"BIDCREDIT_{name.upper()}": str(value) for name, value in settings.items()}


def run(*arguments, status=0, stdin=b"", env=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env=env or environment(),
        timeout=150,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), done.stderr
    return done


def refusal(*arguments, **options):
    """The one line of a command that gives no result."""
    done = run(*arguments, status=2, **options)
    assert done.stdout == ""
    [line] = done.stderr.splitlines()
    return line


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result
