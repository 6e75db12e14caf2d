"""A packed list gives back what a plain one would, at lengths on both sides of where it begins to pack."""

import tracemalloc
from random import Random

import pytest

from bidcredit.events.messages import Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.files.logs import Refused, SheetEvent
from bidcredit.files.packed import PackedList


@pytest.mark.parametrize("count", [0, 1, 500, 20_000, 41_234])
def test_it_reads_and_sorts_as_a_list_does(count):
    random = Random(count)
    plain = [(random.randrange(100), number) for number in range(count)]
    packed = PackedList(plain)
    assert (len(packed), list(packed)) == (count, plain)
    for part in (slice(0, 500), slice(19_900, 21_100), slice(-700, None), slice(None, None, -997)):
        assert packed[part] == plain[part]
    for at in (0, count // 2, -1) if count else ():
        assert packed[at] == plain[at]
    with pytest.raises(IndexError):
        packed[count]
    assert list(packed.sorted(key=lambda each: each[0])) == sorted(plain, key=lambda each: each[0])


def test_a_packed_line_is_still_a_sheets_event_or_a_refusal():
    refusal = Refusal(Code.MISSING_FIELD, "It is empty. Fill it in.", "MW")
    lines = [(Source("a.csv", 2), SheetEvent(b"{}")), (Source("a.csv", 3), Refused(b"[]", refusal))] * 500
    found = list(PackedList(lines, most_plain=0))
    assert found == lines
    assert [type(raw) for _, raw in found] == [SheetEvent, Refused] * 500
    copy = found[1][1].refusal
    assert copy is not refusal
    assert (copy.code, copy.message, copy.field) == (Code.MISSING_FIELD, "It is empty. Fill it in.", "MW")


def test_lines_that_are_much_alike_take_a_fraction_of_their_size():
    tracemalloc.start()
    try:
        packed = PackedList((b"%200d" % number for number in range(5_000)), most_plain=0)
        taken, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert taken < sum(map(len, packed)) / 5
