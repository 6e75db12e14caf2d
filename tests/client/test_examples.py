import asyncio
import subprocess
import sys
from contextlib import contextmanager

from tests.client.published import changes, publish
from tests.support.commands import eventually
from tests.support.events import bid
from tests.support.shared import ROOT


@contextmanager
def example(live, name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    with subprocess.Popen(command, env=live.env, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
        finally:
            process.kill()


def test_the_producers_events_reach_a_subscriber_that_is_killed_and_resumes(live, tmp_path):
    cursor = tmp_path / "cursor"
    live.start_worker(wait=False)
    with example(live, "producer.py") as producer, example(live, "subscriber.py", cursor) as subscriber:
        assert producer.read() == "The broker has both events.\n"
        sequence = 0
        # The posting can be counted before its bid, and then the two make one change.
        while (
            line := subscriber.readline()
        ) != f"MADE-UP {(sequence := sequence + 1)} 255.00\n":  # 30 x 8.50
            assert line == "MADE-UP 1 440.00\n"  # 40 x 11
        eventually(lambda: cursor.exists() and f'"MADE-UP":[1,{sequence}]' in cursor.read_text())
    live.send("bids", bid("wheel", (1, 5), customer="MADE-UP"), key=b"MADE-UP")
    with example(live, "subscriber.py", cursor) as subscriber:
        assert subscriber.readline() == f"MADE-UP {sequence + 1} 260.00\n"


def test_the_plain_subscriber_drops_repeats_and_follows_a_rebuild(live):
    assert "import bidcredit" not in (text := (ROOT / "examples/plain_subscriber.py").read_text())
    assert "from bidcredit" not in text
    asyncio.run(publish(live.settings, changes("ACME", 1, 2, 1, 2), changes("ACME", 1, generation=2)))
    with example(live, "plain_subscriber.py") as subscriber:
        assert [subscriber.readline().split()[1] for _ in range(3)] == ["1", "2", "1"]


def test_leaving_a_bare_loop_ends_the_program_quietly(live):
    asyncio.run(publish(live.settings, changes("ACME", 1)))
    program = """
import asyncio
from bidcredit.client import Settings, subscribe

async def main():
    async for change in subscribe(Settings.from_env(), start="beginning"):
        return change.sequence

print(asyncio.run(main()))
"""
    done = subprocess.run([sys.executable, "-c", program], env=live.env, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
