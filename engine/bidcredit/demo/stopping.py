"""Lets Ctrl-C stop work only where it awaits."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from typing import TypeVar

_Result = TypeVar("_Result")

_REPEAT_SECONDS = 1


def run_until_stopped(work: Callable[[], Awaitable[_Result]]) -> _Result:
    """SIGINT or SIGTERM cancels the work. KeyboardInterrupt is raised once it has cleaned up.

    Python's own handler raises between any two instructions: in a constructor, or in the cleaning up.
    """

    async def stoppable() -> _Result:
        loop, task = asyncio.get_running_loop(), asyncio.ensure_future(work())

        def stop() -> None:
            # Before Python 3.12, `wait_for` drops a cancellation that comes just as its result does.
            if task.cancel():
                loop.call_later(_REPEAT_SECONDS, stop)

        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop)
        return await task

    try:
        return asyncio.run(stoppable())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
