"""Lets Ctrl-C stop work only where it awaits."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from typing import TypeVar

_Result = TypeVar("_Result")

_REPEAT_SECONDS = 1


def run_until_stopped(work: Callable[[], Awaitable[_Result]]) -> _Result:
    """SIGINT, SIGTERM or the terminal's closing cancels the work. Then comes KeyboardInterrupt.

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
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
            loop.add_signal_handler(signal.SIGHUP, stop)
        return await task

    try:
        return asyncio.run(stoppable())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
