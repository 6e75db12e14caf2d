"""Runs `bidcredit` as a user does: in a process of its own."""

import os
import subprocess
import sys
import time

from tests.support import forked

COMMAND = [sys.executable, "-m", "bidcredit"]
_SECONDS = 150


def environment(**settings):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("BIDCREDIT_")}
    return clean | {f"BIDCREDIT_{name.upper()}": str(value) for name, value in settings.items()}


def run(*arguments, status=0, stdin=b"", env=None, is_forked=False):
    """A process that `is_forked` starts sooner, but pays no heed to Python's own variables in `env`."""
    words, env = list(map(str, arguments)), env or environment()
    if is_forked and env.get("PYTHONPATH") == os.environ.get("PYTHONPATH"):
        done = forked.run(words, stdin, env, _SECONDS)
    else:
        done = subprocess.run([*COMMAND, *words], input=stdin, capture_output=True, env=env, timeout=_SECONDS)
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
