"""Does what a page of the manual tells its reader to do, and compares what is printed.

In a `console` block, a line that begins with `$ ` is a command and the rest is its output, in which `...`
stands for any lines. A block that follows the words "Save this as `NAME`:" is a file, and a `diff` block that
follows "In `NAME`:" is an edit to one.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import commands

_BLOCK = re.compile(
    r"(?:(?:Save\s+this\s+as|In)\s+`([^`]+)`:\s+)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE
)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)


def blocks(page, language):
    return [text for _, kind, text in _BLOCK.findall(page.read_text()) if kind == language]


def run_page(page, folder, programs=Path(sys.executable).parent, **variables):
    """Returns the number of commands that were run."""
    environment = commands.environment() | variables | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    count = 0
    for name, kind, text in _BLOCK.findall(page.read_text()):
        if kind == "diff":
            _edit(folder / name, text)
        elif name:
            (folder / name).write_text(text)
        elif kind == "console":
            before, *parts = _COMMAND.split(text)
            assert before == ""
            for command, shown in zip(parts[::2], parts[1::2], strict=True):
                pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
                printed = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, **pipes).stdout
                assert matches(shown, printed), f"{page.name}: $ {command}\n{printed}"
                count += 1
    return count


def _edit(path, diff):
    old, new = ("".join(line[1:] for line in diff.splitlines(True) if line[0] != other) for other in "+-")
    assert path.read_text().count(old) == 1, f"{path.name} no longer has {old!r}"
    path.write_text(path.read_text().replace(old, new))


def matches(shown, printed):
    lines = shown.rstrip("\n").splitlines()
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(line) + r"\n" for line in lines)
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in printed.rstrip("\n").splitlines())))
