"""Lines on standard error. This is apart from `output` so that `--help` need not import the events."""

import sys


def printable(text: str) -> str:
    """Control characters are spelt out, so that a name cannot move the cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
