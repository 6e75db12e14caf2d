import asyncio
from contextlib import aclosing

from bidcredit.stream import changes as reading
from bidcredit.stream.changes import follow_changes, recent_changes, sequence_id_of
from tests.client.published import NEIGHBOUR, changes, publish, take


def test_recent_changes_come_newest_first_across_repeats_and_a_rebuild(live):
    async def page(before, limit, customer="ACME"):
        return list(
            map(sequence_id_of, await recent_changes(live.settings, customer, before=before, limit=limit))
        )

    async def check():
        assert await page(None, 5) == []
        await publish(
            live.settings,
            changes("ACME", 1, 2, 3, 2, 3, 4),
            changes("ACME", 1, 2, generation=2),
            changes(NEIGHBOUR, *range(1, 1500)),
            changes("ACME", 1, 2, 3),
        )
        assert await page(None, 3) == [(2, 2), (2, 1), (1, 4)]
        assert await page((1, 4), 9) == [(1, 3), (1, 2), (1, 1)]
        assert await page((1, 1), 9) == []

    asyncio.run(check())


def test_following_is_not_misled_by_a_late_repeat(live):
    async def check():
        late = changes(NEIGHBOUR, *range(1, 1500)) + changes("ACME", 2)
        await publish(live.settings, changes("ACME", 1, 2, 3, 4), late)
        async with (
            aclosing(follow_changes(live.settings, "ACME", (1, 2))) as resumed,
            aclosing(follow_changes(live.settings, NEIGHBOUR, None)) as from_now,
        ):
            assert [await anext(resumed), await anext(from_now)] == [None, None]
            await publish(live.settings, changes("ACME", 3, 5), changes(NEIGHBOUR, 7, 1500))
            assert await take(resumed, 3) == [("ACME", 1, 3), ("ACME", 1, 4), ("ACME", 1, 5)]
            assert await take(from_now, 1) == [(NEIGHBOUR, 1, 1500)]

    asyncio.run(check())


def test_a_search_reads_only_the_end_of_a_long_partition(live, monkeypatch):
    windows, read = [], reading._read

    def noting_read(consumer, partition, window, selection):
        windows.append(window)
        return read(consumer, partition, window, selection)

    async def check():
        await publish(live.settings, changes("ACME", *range(1, 5001)))
        async with aclosing(follow_changes(live.settings, "ACME", (1, 4990))) as resumed:
            await anext(resumed)
            assert await take(resumed, 1) == [("ACME", 1, 4991)]
        assert len(await recent_changes(live.settings, "ACME", before=None, limit=10)) == 10

    monkeypatch.setattr(reading, "_read", noting_read)
    asyncio.run(check())
    assert windows == [range(4000, 5000), range(2000, 4000)] * 2
