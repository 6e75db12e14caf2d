import asyncio
import signal
from contextlib import suppress

import pytest

from bidcredit.demo.stopping import run_until_stopped


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_for_an_await_and_a_second_one_spares_the_cleaning_up(number):
    done = []

    async def work():
        try:
            signal.raise_signal(number)
            done.append("constructed")
            await asyncio.sleep(30)
            done.append("slept")
        finally:
            signal.raise_signal(number)
            done.append("cleaned")

    with pytest.raises(KeyboardInterrupt):
        run_until_stopped(work)
    assert done == ["constructed", "cleaned"]


def test_a_cancellation_that_is_dropped_comes_again():
    async def work():
        signal.raise_signal(signal.SIGINT)
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(30)
        await asyncio.sleep(30)

    with pytest.raises(KeyboardInterrupt):
        run_until_stopped(work)
