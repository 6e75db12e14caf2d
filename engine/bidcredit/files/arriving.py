"""Lines in the lots in which they arrive, so that what a quiet pipe has given need not wait for more."""

import queue
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress

from bidcredit.files.logs import Line

_PATIENCE_SECONDS = 0.2


def as_they_come(lines: Iterable[Line], most: int) -> Iterator[list[Line]]:
    """They are read on a thread. A lot is empty if nothing has come for a moment."""
    waiting: queue.Queue[Line | Exception | None] = queue.Queue(2 * most)

    def read() -> None:
        try:
            for line in lines:
                waiting.put(line)
        except Exception as error:
            waiting.put(error)
        else:
            waiting.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        taken = []
        with suppress(queue.Empty):
            taken.append(waiting.get(timeout=_PATIENCE_SECONDS))
            while len(taken) < most:
                taken.append(waiting.get_nowait())
        yield [each for each in taken if isinstance(each, tuple)]
        if taken and isinstance(taken[-1], Exception):
            raise taken[-1]
        if taken and taken[-1] is None:
            return
