"""Prints every requirement change, and goes on after a restart from where it stopped.

python examples/subscriber.py CURSOR_FILE
"""

import asyncio
import sys
from contextlib import suppress
from pathlib import Path

from bidcredit.client import Settings, subscribe


def load(path: Path) -> str | None:
    return path.read_text(encoding="utf-8") if path.exists() else None


def save(path: Path, cursor: str) -> None:
    """By renaming, so that being killed cannot leave half a cursor."""
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(cursor, encoding="utf-8")
    partial.replace(path)


async def main(path: Path) -> None:
    async with subscribe(Settings.from_env(), start="beginning", cursor=load(path)) as changes:
        async for change in changes:
            print(change.customer, change.sequence, change.operating_requirement, flush=True)
            # Saved after the work, so a crash between the two repeats one change and loses none.
            save(path, changes.cursor)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(main(Path(sys.argv[1])))
